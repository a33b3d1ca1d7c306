name: bundlehost.jobs-bullmq
version: 1.0.0
label: BullMQ job engine
activator: ./activator.ts
requires:
  bundlehost.jobs: ^1.0.0
services:
  provides: [jobs.engine]
config:
  type: object
  additionalProperties: false
  required: [url]
  properties:
    url: { description: "Redis, as a redis:// or rediss:// URL.", type: string, pattern: "^rediss?://.", secret: true }
    prefix: { description: Sets one registry's keys apart from another's., type: string, default: bundlehost }
    concurrency:
      description: How many quick jobs, and how many long ones, this host runs at once. With 0 it only submits them.
      type: integer
      minimum: 0
      default: 2
    maxWaiting: { description: How many jobs may wait in each lane., type: integer, minimum: 1, default: 1000 }
    attempts: { description: How often a job is started if its host dies., type: integer, minimum: 1, default: 3 }
    timeout:
      description: Milliseconds that a job may run.
      type: integer
      minimum: 1
      maximum: 2000000000
      default: 1800000
    keep: { description: Milliseconds until a finished job expires., type: integer, minimum: 100, default: 3600000 }
    stallInterval:
      description: Milliseconds of silence after which a worker counts as dead, and its jobs go to others.
      type: integer
      minimum: 100
      default: 15000
    retryInterval:
      { description: Milliseconds between tries to reach Redis., type: integer, minimum: 10, default: 1000 }
    requestTimeout:
      { description: Milliseconds that a request waits for Redis., type: integer, minimum: 10, default: 3000 }

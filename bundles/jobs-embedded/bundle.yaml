name: bundlehost.jobs-embedded
version: 1.0.0
label: Embedded job engine
activator: ./activator.ts
activation: lazy
requires:
  bundlehost.jobs: ^1.0.0
services:
  provides: [jobs.engine]
config:
  type: object
  additionalProperties: false
  properties:
    concurrency:
      description: How many quick jobs, and how many long ones, this host runs at once.
      type: integer
      minimum: 1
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

name: bundlehost.jobs-files
version: 1.0.0
label: Job results in a folder
activator: ./activator.ts
activation: lazy
requires:
  bundlehost.jobs: ^1.0.0
services:
  provides: [jobs.storage]
config:
  type: object
  additionalProperties: false
  properties:
    folder: { description: "Where results are kept, if not in the data folder.", type: string, minLength: 1 }
    maxBytes: { description: The most that all results may take., type: integer, minimum: 1, default: 10000000000 }

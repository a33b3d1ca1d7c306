name: bundlehost.jobs-postgres
version: 1.0.0
label: Job results in PostgreSQL
activator: ./activator.ts
activation: lazy
requires:
  bundlehost.jobs: ^1.0.0
services:
  provides: [jobs.storage]
config:
  type: object
  additionalProperties: false
  required: [url]
  properties:
    url:
      { description: "The database, as a postgres:// URL.", type: string, pattern: "^postgres(ql)?://", secret: true }
    maxBytes: { description: The most that all results may take., type: integer, minimum: 1, default: 10000000000 }

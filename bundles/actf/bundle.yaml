name: bundlehost.actf
version: 1.0.0
label: ACTF validation engine
activator: ./activator.ts
exports: ./api.ts
activation: lazy
reload: overlap
requires:
  bundlehost.xml: ^1.0.0
services:
  provides: [actf.engine, actf.validator, actf.ruleFactory, actf.iterator, command.actf]
config:
  type: object
  additionalProperties: false
  properties:
    scriptTimeout:
      description: Milliseconds that one run of one script may take.
      type: integer
      minimum: 1
      maximum: 3600000
      default: 2000

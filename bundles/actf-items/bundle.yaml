name: bundlehost.actf-items
version: 1.0.0
label: ACTF model of registry items
activator: ./activator.ts
activation: lazy
reload: overlap
requires:
  bundlehost.actf: ^1.0.0
  bundlehost.items: ^1.0.0
  bundlehost.validation: ^1.0.0
services:
  provides: [actf.model, validator.ACTFValidator]
extensionPoints:
  rulebases:
    label: Rulebases that validation rules may call by name
    schema:
      type: object
      required: [name, file]
      properties:
        name: { type: string, minLength: 1 }
        file: { type: string, minLength: 1 }
config:
  type: object
  additionalProperties: false
  properties:
    rulebases:
      description: The files of the rulebases that validation rules may call, by name. Their scripts are run.
      type: object
      additionalProperties: { type: string }
      default: {}

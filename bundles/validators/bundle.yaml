name: bundlehost.validators
version: 1.0.0
label: Standard validators
activator: ./activator.ts
activation: lazy
reload: overlap
requires:
  bundlehost.items: ^1.0.0
  bundlehost.validation: ^1.0.0
services:
  provides:
    - validator.RegexValidator
    - validator.RelationValidator
    - validator.StatusValidator
    - validator.UniqueValuesValidator
config:
  type: object
  additionalProperties: false
  properties:
    match:
      description: Whether a regex may match anywhere in a text, or must match all of it. A check can say otherwise.
      enum: [anywhere, full]
      default: anywhere
    timeLimit:
      description: Milliseconds that a regex with look-arounds or back-references may take on one text.
      type: integer
      minimum: 1
      default: 1000

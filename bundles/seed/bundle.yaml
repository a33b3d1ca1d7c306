name: bundlehost.seed
version: 1.0.0
label: First items of a new registry
activator: ./activator.ts
requires:
  bundlehost.store: ^1.0.0
config:
  type: object
  additionalProperties: false
  properties:
    items:
      description: What a store that has never held an item begins with. "samples", "none", or the path of a file of items.
      type: string
      default: none

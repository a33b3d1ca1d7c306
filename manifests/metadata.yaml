# yaml-language-server: $schema=host.schema.json
bundles:
  - ../bundles/items
  - ../bundles/validation
  - ../bundles/validators
  - ../bundles/aristotle

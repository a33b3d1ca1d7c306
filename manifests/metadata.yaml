# yaml-language-server: $schema=host.schema.json
# Item types, importers, validators and the `validate` command.
bundles:
  - ../bundles/items
  - ../bundles/iso11179
  - ../bundles/indicators
  - ../bundles/aristotle
  - ../bundles/validation
  - ../bundles/validators

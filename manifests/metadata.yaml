# yaml-language-server: $schema=host.schema.json
# Item types, importers, validators and the `validate` command.
bundles:
  - ../bundles/items
  - ../bundles/iso11179
  - ../bundles/indicators
  - ../bundles/aristotle
  - ../bundles/importing
  - ../bundles/sheets
  - ../bundles/import-redcap
  - ../bundles/import-frictionless
  - ../bundles/import-fhir
  - ../bundles/import-cadsr
  - ../bundles/import-skos
  - ../bundles/validation
  - ../bundles/validators

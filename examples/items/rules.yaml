# Rules for sample.yaml. From the project's folder:
#   bundlehost validate examples/items/sample.yaml --rules examples/items/rules.yaml
#   bundlehost validate examples/items/sample.yaml --rules examples/items/rules.yaml --status Standard

- status: any
  checks:
    - validator: RegexValidator
      name: No lower-case initial
      severity: error
      field: name
      regex: '^[^a-z]'

- status: Standard
  checks:
    - validator: StatusValidator
      name: It was reviewed first
      severity: warning
      status: [Recorded, Qualified]

- status: Standard
  object: DataElement
  checks:
    - validator: RelationValidator
      name: It has a data element concept
      severity: error
      field: dataElementConcept
    - validator: RelationValidator
      name: It has a value domain
      severity: error
      field: valueDomain
    - validator: RegexValidator
      name: The definition has at least 30 characters
      severity: warning
      field: definition
      regex: '.{30,}'

- status: any
  object: ValueDomain
  checks:
    - validator: UniqueValuesValidator
      name: No code is used twice
      severity: error

- status: any
  object: DataElement
  checks:
    - validator: WordCountValidator
      name: The definition has five words or more
      severity: error
      minimum: 5

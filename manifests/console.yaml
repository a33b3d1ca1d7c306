# yaml-language-server: $schema=host.schema.json
bundles:
  - ./http.yaml

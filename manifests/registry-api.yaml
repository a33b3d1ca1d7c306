# yaml-language-server: $schema=host.schema.json
# The registry's JSON API, and all that it needs.
bundles:
  - ./http.yaml
  - ./store.yaml
  - ../bundles/registry-api

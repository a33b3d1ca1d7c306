# yaml-language-server: $schema=host.schema.json
# The registry's pages, and all that they need.
bundles:
  - ./http.yaml
  - ./metadata.yaml
  - ./store.yaml
  - ../bundles/site

# yaml-language-server: $schema=../../manifests/host.schema.json
bundles:
  - ../../manifests/console.yaml
  - ./routes

# yaml-language-server: $schema=host.schema.json
bundles:
  - ./xml.yaml
  - ./metadata.yaml
  - ../bundles/actf
  - ../bundles/actf-javascript
  - ../bundles/actf-dom
  - ../bundles/actf-objects
  - ../bundles/actf-items

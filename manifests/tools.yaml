# yaml-language-server: $schema=host.schema.json
# The shipped bundles behind the one-shot commands. All are lazy, and none opens a port.
bundles:
  - ./metadata.yaml
  - ./store.yaml
  - ./downloads.yaml
  - ./actf.yaml
  - ./console-client.yaml

# yaml-language-server: $schema=host.schema.json
# What `bundlehost run` starts when it is given nothing else, beside the drop-in folder ./plugins.
bundles:
  - ./tools.yaml
  - ./console.yaml
  - ./registry.yaml
  - ./registry-api.yaml
  - ./jobs.yaml

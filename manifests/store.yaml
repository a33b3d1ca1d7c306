# yaml-language-server: $schema=host.schema.json
# The registry's store, with the commands `import`, `export` and `superuser`.
bundles:
  - ./metadata.yaml
  - ../bundles/store
config:
  bundlehost.store:
    url: ${BUNDLEHOST_DATABASE_URL:-}

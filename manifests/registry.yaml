# yaml-language-server: $schema=host.schema.json
# The registry's pages, and all that they need.
bundles:
  - ./http.yaml
  - ./metadata.yaml
  - ./store.yaml
  - ../bundles/site
  - ../bundles/import-pages
  - ../bundles/review-pages
  - ../bundles/seed
config:
  bundlehost.seed:
    # What a new registry begins with: samples, none, or the path of a file of items.
    items: ${BUNDLEHOST_SEED:-samples}

# yaml-language-server: $schema=host.schema.json
# The registry's pages with downloads. A manifest that includes this one adds a job engine and a storage.
bundles:
  - ./registry.yaml
  - ./downloads.yaml
  - ../bundles/jobs
  - ../bundles/download-jobs
  - ../bundles/download-routes

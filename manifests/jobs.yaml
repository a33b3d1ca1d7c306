# yaml-language-server: $schema=host.schema.json
# Downloads in the browser, as jobs that run in this process and are kept in the data folder.
bundles:
  - ./download-pages.yaml
  - ../bundles/jobs-embedded
  - ../bundles/jobs-files

# yaml-language-server: $schema=host.schema.json
# The download formats, and the command `bundlehost download`.
bundles:
  - ../bundles/downloads
  - ../bundles/download-csv
  - ../bundles/download-text
  - ../bundles/download-markdown
  - ../bundles/download-json
  - ../bundles/download-xlsx
  - ../bundles/download-pdf

# yaml-language-server: $schema=host.schema.json
bundles:
  - ../bundles/xml
  - ../bundles/xml-saxes
  - ../bundles/xml-xmldom
  - ../bundles/xml-parse-xml
  - ../bundles/xml-libxml2

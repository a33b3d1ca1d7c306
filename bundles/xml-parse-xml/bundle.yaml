name: bundlehost.xml-parse-xml
version: 1.0.0
label: XML parser (parse-xml)
activator: ./activator.ts
activation: lazy
reload: overlap
requires:
  bundlehost.xml: ^1.0.0
services:
  provides: [javax.xml.parsers.SAXParserFactory, javax.xml.parsers.DocumentBuilderFactory]

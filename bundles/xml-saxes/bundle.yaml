name: bundlehost.xml-saxes
version: 1.0.0
label: XML parser (saxes)
activator: ./activator.ts
exports: ./api.ts
activation: lazy
reload: overlap
requires:
  bundlehost.xml: ^1.0.0
services:
  provides: [javax.xml.parsers.SAXParserFactory, javax.xml.parsers.DocumentBuilderFactory]

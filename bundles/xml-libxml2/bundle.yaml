name: bundlehost.xml-libxml2
version: 1.0.0
label: Validating XML parser (libxml2)
activator: ./activator.ts
activation: lazy
reload: overlap
requires:
  bundlehost.xml: ^1.0.0
  bundlehost.xml-saxes: ^1.0.0
services:
  provides: [javax.xml.parsers.SAXParserFactory, javax.xml.parsers.DocumentBuilderFactory]

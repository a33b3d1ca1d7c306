name: bundlehost.xml-xmldom
version: 1.0.0
label: XML parser (xmldom)
activator: ./activator.ts
activation: lazy
reload: overlap
requires:
  bundlehost.xml: ^1.0.0
services:
  provides: [javax.xml.parsers.DocumentBuilderFactory]

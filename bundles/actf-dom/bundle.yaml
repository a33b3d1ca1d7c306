name: bundlehost.actf-dom
version: 1.0.0
label: ACTF model of XML and HTML
activator: ./activator.ts
activation: lazy
reload: overlap
requires:
  bundlehost.actf: ^1.0.0
  bundlehost.xml: ^1.0.0
services:
  provides: [actf.model]

name: bundlehost.import-cadsr
version: 1.0.0
label: Importer of caDSR data elements
activator: ./activator.ts
activation: lazy
reload: overlap
requires:
  bundlehost.importing: ^1.0.0
  bundlehost.items: ^1.0.0
services:
  provides: [items.importer]

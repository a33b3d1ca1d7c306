name: bundlehost.import-frictionless
version: 1.0.0
label: Importer of Frictionless table schemas
activator: ./activator.ts
activation: lazy
reload: overlap
requires:
  bundlehost.importing: ^1.0.0
  bundlehost.items: ^1.0.0
services:
  provides: [items.importer]

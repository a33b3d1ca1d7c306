name: bundlehost.import-redcap
version: 1.0.0
label: Importer of REDCap data dictionaries
activator: ./activator.ts
activation: lazy
reload: overlap
requires:
  bundlehost.importing: ^1.0.0
  bundlehost.items: ^1.0.0
  bundlehost.sheets: ^1.0.0
services:
  provides: [items.importer]

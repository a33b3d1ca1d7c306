name: bundlehost.sheets
version: 1.0.0
label: Importer of spreadsheets
activator: ./activator.ts
exports: ./api.ts
activation: lazy
reload: overlap
requires:
  bundlehost.importing: ^1.0.0
  bundlehost.items: ^1.0.0
services:
  provides: [items.importer, sheets]

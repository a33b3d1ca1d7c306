name: bundlehost.importing
version: 1.0.0
label: What the shipped importers share
exports: ./api.ts
activation: lazy
requires:
  bundlehost.items: ^1.0.0

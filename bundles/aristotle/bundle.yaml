name: bundlehost.aristotle
version: 1.0.0
label: Importer of Aristotle dumps
activator: ./activator.ts
activation: lazy
reload: overlap
requires:
  bundlehost.items: ^1.0.0
services:
  provides: [items.importer]

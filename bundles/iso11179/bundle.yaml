name: bundlehost.iso11179
version: 1.0.0
label: ISO/IEC 11179 item types
activator: ./activator.ts
activation: lazy
reload: overlap
requires:
  bundlehost.items: ^1.0.0
services:
  provides: [items.type]

name: bundlehost.indicators
version: 1.0.0
label: Indicator item type
activator: ./activator.ts
activation: lazy
reload: overlap
requires:
  bundlehost.items: ^1.0.0
  bundlehost.iso11179: ^1.0.0
services:
  provides: [items.type]

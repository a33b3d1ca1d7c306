name: bundlehost.store
version: 1.0.0
label: Registry store
exports: ./api.ts
activation: lazy
requires:
  bundlehost.items: ^1.0.0
  bundlehost.validation: ^1.0.0

name: bundlehost.validation
version: 1.0.0
label: Validation rules
exports: ./api.ts
activation: lazy
requires:
  bundlehost.items: ^1.0.0

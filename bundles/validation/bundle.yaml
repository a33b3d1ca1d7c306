name: bundlehost.validation
version: 1.0.0
label: Validation rules
activator: ./activator.ts
exports: ./api.ts
activation: lazy
reload: overlap
requires:
  bundlehost.items: ^1.0.0
services:
  provides: [validation, command.validate]

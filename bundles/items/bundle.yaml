name: bundlehost.items
version: 1.0.0
label: Metadata items
exports: ./api.ts
activation: lazy

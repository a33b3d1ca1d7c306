name: bundlehost.site
version: 1.0.0
label: Registry pages
exports: ./api.ts
activation: lazy
requires:
  bundlehost.items: ^1.0.0
  bundlehost.store: ^1.0.0

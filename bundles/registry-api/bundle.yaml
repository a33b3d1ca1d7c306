name: bundlehost.registry-api
version: 1.0.0
label: Registry JSON API
activator: ./activator.ts
activation: lazy
reload: overlap
requires:
  bundlehost.http: ^1.0.0
  bundlehost.items: ^1.0.0
  bundlehost.store: ^1.0.0
services:
  provides: [http.route]

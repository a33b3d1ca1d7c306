name: bundlehost.import-pages
version: 1.0.0
label: Import pages
activator: ./activator.ts
activation: lazy
reload: overlap
requires:
  bundlehost.http: ^1.0.0
  bundlehost.items: ^1.0.0
  bundlehost.sheets: ^1.0.0
  bundlehost.site: ^1.0.0
  bundlehost.store: ^1.0.0
services:
  provides: [http.route, site.section]

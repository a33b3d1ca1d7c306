name: bundlehost.review-pages
version: 1.0.0
label: Review pages
activator: ./activator.ts
activation: lazy
reload: overlap
requires:
  bundlehost.http: ^1.0.0
  bundlehost.items: ^1.0.0
  bundlehost.site: ^1.0.0
  bundlehost.store: ^1.0.0
services:
  provides: [http.route, site.section, site.item-panel, site.list-action]

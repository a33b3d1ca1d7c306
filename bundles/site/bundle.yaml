name: bundlehost.site
version: 1.0.0
label: Registry pages
activator: ./activator.ts
exports: ./api.ts
activation: lazy
reload: overlap
requires:
  bundlehost.http: ^1.0.0
  bundlehost.items: ^1.0.0
  bundlehost.store: ^1.0.0
  bundlehost.validation: ^1.0.0
services:
  provides: [site, http.route]
config:
  type: object
  additionalProperties: false
  properties:
    title:
      description: The registry's name, at the top of every page.
      type: string
      default: Metadata registry

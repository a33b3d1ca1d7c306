name: bundlehost.download-routes
version: 1.0.0
label: Download pages
activator: ./activator.ts
activation: lazy
reload: overlap
requires:
  bundlehost.download-jobs: ^1.0.0
  bundlehost.downloads: ^1.0.0
  bundlehost.http: ^1.0.0
  bundlehost.items: ^1.0.0
  bundlehost.jobs: ^1.0.0
  bundlehost.site: ^1.0.0
  bundlehost.store: ^1.0.0
services:
  provides: [http.route, site.item-panel, site.list-action]
config:
  type: object
  additionalProperties: false
  properties:
    wait:
      description: Milliseconds that a request waits for its file, before it gets a progress page instead.
      type: integer
      minimum: 0
      default: 2000

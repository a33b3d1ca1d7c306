# yaml-language-server: $schema=host.schema.json
# The web console at /console, and /health.
bundles:
  - ./http.yaml
  - ../bundles/console
config:
  bundlehost.console:
    token: ${BUNDLEHOST_TOKEN:-}

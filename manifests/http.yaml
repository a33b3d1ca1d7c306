# yaml-language-server: $schema=host.schema.json
# The HTTP server alone. Manifests whose bundles serve routes include this one.
bundles:
  - ../bundles/http
config:
  bundlehost.http:
    port: ${PORT:-8080}
    host: ${BUNDLEHOST_ADDRESS:-127.0.0.1}

name: bundlehost.console
version: 1.0.0
label: Web console
activator: ./activator.ts
exports: ./api.ts
singleton: true
requires:
  bundlehost.http: ^1.0.0
services:
  provides: [http.route]
  requires: [http.server]
config:
  type: object
  additionalProperties: false
  properties:
    token:
      title: Token
      description: At least 16 characters, with no spaces. Without one, a new token is made at each start.
      type: string
      pattern: "^([!-~]{16,512})?$"
      secret: true
    hosts:
      title: Further host names
      description: Names under which the console may be reached, beside localhost and the server's own address.
      type: array
      items: { type: string }
      default: []
    publicHealth:
      title: Public health
      description: Let /health tell the status, and nothing else, to anybody without a token.
      type: boolean
      default: false
    publicMetrics:
      title: Public metrics
      description: Let anybody read /metrics without a token, and with it the names of the bundles and their services.
      type: boolean
      default: false
    uploadLimit:
      title: Upload limit
      description: The most bytes in an uploaded archive.
      type: integer
      minimum: 0
      default: 104857600

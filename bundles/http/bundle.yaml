name: bundlehost.http
version: 1.0.0
label: HTTP server
activator: ./activator.ts
exports: ./api.ts
singleton: true
services:
  provides: [http.server]
config:
  type: object
  additionalProperties: false
  properties:
    port:
      title: Port
      description: 0 takes any free port.
      type: integer
      minimum: 0
      maximum: 65535
      default: 8080
    host:
      title: Address
      description: The default is reachable from this machine only; 0.0.0.0 is reachable from anywhere.
      type: string
      minLength: 1
      default: 127.0.0.1
    bodyLimit:
      title: Body limit
      description: The most bytes in a request, for routes that state no limit of their own.
      type: integer
      minimum: 0
      default: 10485760

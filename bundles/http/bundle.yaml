name: bundlehost.http
version: 1.0.0
label: HTTP server
activator: ./activator.ts
exports: ./api.ts
singleton: true
services:
  provides: [http.server, http.entry]
config:
  type: object
  additionalProperties: false
  properties:
    listen:
      title: Listen
      description: Turn it off where the app mounts the routes in a server of its own.
      type: boolean
      default: true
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
    trustedProxies:
      title: Trusted proxies
      description: The addresses or ranges, such as 10.0.0.0/8, whose X-Forwarded-For and X-Forwarded-Proto are believed.
      type: array
      items: { type: string }
      default: []
    keepAliveTimeout:
      title: Keep-alive time
      description: The milliseconds that an idle connection stays open. Make it longer than your proxy's.
      type: integer
      minimum: 1
      maximum: 86400000
      default: 72000

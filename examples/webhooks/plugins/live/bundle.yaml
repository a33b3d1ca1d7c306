name: webhooks.live
version: 1.0.0
activator: ./activator.ts
requires:
  bundlehost.http: ^1.0.0
services:
  requires: [http.server]
  provides: [webhook.received, http.websocket]

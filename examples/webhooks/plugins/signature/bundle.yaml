name: webhooks.signature
version: 1.0.0
activator: ./activator.ts
requires:
  "@webhooks/sdk": ^1.0.0
services:
  provides: [webhook.verify]
config:
  type: object
  required: [secret]
  properties:
    secret: { type: string, secret: true }

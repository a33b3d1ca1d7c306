name: webhooks.digest
version: 1.0.0
activator: ./activator.ts
isolation: worker
services:
  provides: [webhook.annotate]

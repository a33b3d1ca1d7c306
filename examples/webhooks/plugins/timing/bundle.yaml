name: webhooks.timing
version: 1.0.0
activator: ./activator.ts
reload: overlap
services:
  provides: [webhook.handling]

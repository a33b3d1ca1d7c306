name: webhooks.journal
version: 1.0.0
activator: ./activator.ts
# It starts at the first webhook.
activation: lazy
services:
  provides: [webhook.received]

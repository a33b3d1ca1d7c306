name: bundlehost.store
version: 1.0.0
label: Registry store
activator: ./activator.ts
exports: ./api.ts
activation: lazy
requires:
  bundlehost.items: ^1.0.0
  bundlehost.validation: ^1.0.0
services:
  provides: [store, items.stored, command.import, command.export, command.backup, command.restore, command.superuser]
config:
  type: object
  additionalProperties: false
  properties:
    url:
      type: string
      secret: true
      description: A PostgreSQL URL. Without one, the store is a SQLite file in the data folder.
    busyTimeout:
      type: integer
      minimum: 1
      maximum: 86400000
      default: 15000
      description: Milliseconds that a write waits for another to end.
    silenceTimeout:
      type: integer
      minimum: 100
      maximum: 86400000
      default: 20000
      description: Milliseconds after which PostgreSQL ends the transaction of a host that has fallen silent.

name: example.greeter
version: 1.0.0
activator: ./greeter.ts
requires:
  example.daytime: ^1.0.0
services:
  provides: [greeter]
config:
  type: object
  properties:
    greeting: { type: string, default: Good }

name: example.daytime
version: 1.0.0
activator: ./daytime.ts
exports: ./api.ts
services:
  provides: [daytime]

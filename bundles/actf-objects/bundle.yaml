name: bundlehost.actf-objects
version: 1.0.0
label: ACTF model of objects and JSON
activator: ./activator.ts
activation: lazy
reload: overlap
requires:
  bundlehost.actf: ^1.0.0
services:
  provides: [actf.model]

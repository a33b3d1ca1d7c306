name: bundlehost.actf-javascript
version: 1.0.0
label: JavaScript for ACTF
activator: ./activator.ts
activation: lazy
requires:
  bundlehost.actf: ^1.0.0
services:
  provides: [actf.scriptLanguage]

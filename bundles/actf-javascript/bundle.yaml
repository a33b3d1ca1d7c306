name: bundlehost.actf-javascript
version: 1.0.0
label: JavaScript for ACTF
activator: ./activator.ts
activation: lazy
reload: overlap
requires:
  bundlehost.actf: ^1.0.0
services:
  provides: [actf.scriptLanguage]

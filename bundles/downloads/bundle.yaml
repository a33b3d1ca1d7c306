name: bundlehost.downloads
version: 1.0.0
label: Downloads
activator: ./activator.ts
exports: ./api.ts
activation: lazy
reload: overlap
requires:
  bundlehost.items: ^1.0.0
services:
  provides: [downloads, command.download]

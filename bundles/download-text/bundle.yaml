name: bundlehost.download-text
version: 1.0.0
label: Text downloads
activator: ./activator.ts
activation: lazy
reload: overlap
requires:
  bundlehost.downloads: ^1.0.0
services:
  provides: [downloader]

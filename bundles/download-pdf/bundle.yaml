name: bundlehost.download-pdf
version: 1.0.0
label: PDF downloads
activator: ./activator.ts
activation: lazy
reload: overlap
requires:
  bundlehost.downloads: ^1.0.0
  bundlehost.items: ^1.0.0
services:
  provides: [downloader]

name: bundlehost.download-markdown
version: 1.0.0
label: Markdown downloads
activator: ./activator.ts
activation: lazy
reload: overlap
requires:
  bundlehost.downloads: ^1.0.0
  bundlehost.items: ^1.0.0
services:
  provides: [downloader]

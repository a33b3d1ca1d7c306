name: example.glossary
version: 1.0.0
label: Glossary
activator: ./activator.ts
activation: lazy
requires:
  bundlehost.downloads: ^1.0.0
  bundlehost.items: ^1.0.0
  bundlehost.validation: ^1.0.0
services:
  provides: [downloader, validator.WordCountValidator]

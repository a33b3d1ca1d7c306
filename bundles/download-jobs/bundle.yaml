name: bundlehost.download-jobs
version: 1.0.0
label: Downloads as jobs
activator: ./activator.ts
exports: ./api.ts
activation: lazy
reload: overlap
requires:
  bundlehost.downloads: ^1.0.0
  bundlehost.jobs: ^1.0.0
  bundlehost.store: ^1.0.0
services:
  provides: [job.download]

# yaml-language-server: $schema=host.schema.json
# Serves the registry, and leaves its download jobs to worker hosts. See docs/products/jobs.md.
bundles:
  - ./download-pages.yaml
  - ./registry-api.yaml
  - ./shared-jobs.yaml
config:
  bundlehost.jobs-bullmq:
    concurrency: 0

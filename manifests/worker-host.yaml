# yaml-language-server: $schema=host.schema.json
# Runs the download jobs of web hosts, and opens no port. See docs/products/jobs.md.
bundles:
  - ./shared-jobs.yaml
config:
  bundlehost.jobs-bullmq:
    concurrency: ${BUNDLEHOST_CONCURRENCY:-2}

# yaml-language-server: $schema=host.schema.json
# What web hosts and worker hosts have in common: the queue in Redis, and the items and results in PostgreSQL.
bundles:
  - ./store.yaml
  - ./downloads.yaml
  - ../bundles/jobs
  - ../bundles/jobs-bullmq
  - ../bundles/jobs-postgres
  - ../bundles/download-jobs
config:
  bundlehost.store:
    url: ${BUNDLEHOST_DATABASE_URL}
  bundlehost.jobs-postgres:
    url: ${BUNDLEHOST_DATABASE_URL}
  bundlehost.jobs-bullmq:
    url: ${BUNDLEHOST_REDIS_URL}

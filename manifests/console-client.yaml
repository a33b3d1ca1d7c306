# yaml-language-server: $schema=host.schema.json
# The commands that talk to the console of a running host.
bundles:
  - ../bundles/console-client

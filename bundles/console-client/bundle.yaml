name: bundlehost.console-client
version: 1.0.0
label: Console commands
activator: ./activator.ts
activation: lazy
reload: overlap
requires:
  # For its types alone: the console that the commands talk to runs in another process.
  bundlehost.console: { version: ^1.0.0, optional: true }
services:
  provides:
    [command.list, command.services, command.start, command.stop, command.reload, command.why, command.graph, command.top, command.logs]

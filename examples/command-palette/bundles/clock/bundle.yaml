name: example.clock
version: 1.0.0
label: Clock
activation: lazy
extensions:
  example.palette.commands:
    - { id: now, title: Show the date and time, module: ./now.ts }

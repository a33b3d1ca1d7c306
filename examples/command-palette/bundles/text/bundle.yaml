name: example.text
version: 1.0.0
label: "%group"
activation: lazy
extensions:
  example.palette.commands:
    - { id: shout, title: "%shout", group: "%group", module: ./commands.ts#shout }
    - { id: count, title: "%count", group: "%group", module: ./commands.ts#count }

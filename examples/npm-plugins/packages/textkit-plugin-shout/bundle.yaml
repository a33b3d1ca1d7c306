name: textkit.shout
version: 1.0.0
label: Puts the text in capitals
activator: ./filter.ts
activation: lazy
services:
  provides: [filter.shout]

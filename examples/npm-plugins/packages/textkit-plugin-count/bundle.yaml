name: textkit.count
version: 1.0.0
label: Counts the words
activator: ./filter.ts
activation: lazy
services:
  provides: [filter.count]

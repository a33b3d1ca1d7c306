name: example.hello
version: 1.0.0
activator: ./page.js
activation: lazy
services:
  provides: [page.hello]

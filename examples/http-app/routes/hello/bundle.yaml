name: example.hello
version: 1.0.0
label: A route that is a plain function
activator: ./activator.ts
services:
  provides: [http.route]

name: example.visits
version: 1.0.0
label: A Hono app that keeps its count over a reload
activator: ./activator.ts
requires:
  bundlehost.http: ^1.0.0
services:
  provides: [http.route]

name: bundlehost.xml
version: 1.0.0
label: XML parser services
exports: ./api.ts
activation: lazy

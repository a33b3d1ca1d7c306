name: bundlehost.jobs
version: 1.0.0
label: Job contracts
exports: ./api.ts
activation: lazy

// The side-by-side cases. `rows` maps a label to the arguments of the case's script. Each target is a label, a figure
// made from the medians, and the most that it may be.

const named = (...names) => Object.fromEntries(names.map((name) => [name, [name]]));

const isolated = (...figures) => named(...figures.flatMap((figure) => [`${figure}, sandbox`, `${figure}, worker`]));

const PROGRAMS = ["loop", "re-exports", "graphql"];

export const suite = {
  get: {
    title: "get by name among 1,000 services",
    unit: "ns",
    rows: named("host", "bundle", "Map", "awilix", "inversify", "tsyringe", "Cordis"),
    targets: (m) => [
      ["host / Map", m.host / m.Map, 1.5],
      ["bundle / Map", m.bundle / m.Map, 1.5],
      ["ours / fastest peer", Math.max(m.host, m.bundle) / Math.min(m.awilix, m.inversify, m.tsyringe, m.Cordis), 1],
    ],
  },
  filter: {
    title: "best match of an equality filter among 10,000 services of one name",
    unit: "ns",
    rows: named("bundlehost", "scan"),
    targets: (m) => [["bundlehost / scan", m.bundlehost / m.scan, 0.01]],
  },
  use: {
    title: "a call through use",
    unit: "ns",
    rounds: 15,
    rows: named("bundlehost", "filtered", "AsyncLocalStorage"),
    targets: (m) => [
      ["bundlehost / storage", m.bundlehost / m.AsyncLocalStorage, 1.5],
      ["filtered / storage", m.filtered / m.AsyncLocalStorage, 1.5],
    ],
  },
  metrics: {
    title: "an empty call through use, with metrics and without",
    script: "use",
    unit: "ns",
    rounds: 15,
    rows: { on: ["metrics"], off: ["bundlehost"] },
    targets: (m) => [["on / off", m.on / m.off, 1.25]],
  },
  emit: {
    title: "an event to 10 async listeners, one after the other",
    unit: "ns",
    rounds: 9,
    rows: named("bundlehost", "hookable", "emittery", "tapable", "tapable in a storage"),
    targets: (m) => [
      ["bundlehost / hookable", m.bundlehost / m.hookable, 1],
      ["bundlehost / emittery", m.bundlehost / m.emittery, 1],
      ["bundlehost / tapable", m.bundlehost / m.tapable, 2],
    ],
  },
  await: {
    title: "an await of the app's own",
    script: "use",
    unit: "ns",
    rows: named("no host", "busy host", "idle host"),
    targets: () => [],
  },
  start: {
    title: "install and start 1,000 in-memory plugins",
    script: "memory",
    unit: "ms",
    rounds: 15,
    rows: Object.fromEntries(["bundlehost", "Lumino", "avvio", "Cordis"].map((name) => [name, [name, 1000]])),
    targets: (m) => [["bundlehost / fastest peer", m.bundlehost / Math.min(m.Lumino, m.avvio, m.Cordis), 1]],
  },
  scale: {
    title: "install, start and stop in-memory plugins",
    script: "memory",
    unit: "ms",
    rows: { "1,000": ["start-stop", 1000], "10,000": ["start-stop", 10_000] },
    targets: (m) => [["10,000 / 1,000", m["10,000"] / m["1,000"], 12]],
  },
  size: {
    title: "heap of a running bundle, among 10,000",
    script: "memory",
    unit: "kB",
    rounds: 1,
    rows: { bundlehost: ["heap", 10_000] },
    targets: (m) => [["kB", m.bundlehost, 10]],
  },
  disk: {
    title: "start 1,000 TypeScript bundles from disk, second run",
    unit: "ms",
    rows: named("eager", "lazy", "import()"),
    targets: (m) => [
      ["eager / import()", m.eager / m["import()"], 1],
      ["lazy / import()", m.lazy / m["import()"], 1 / 3],
    ],
  },
  code: {
    title: "CPU time of a bundle's code",
    unit: "ms",
    rounds: 9,
    rows: named(...PROGRAMS.flatMap((program) => [`${program}, bundlehost`, `${program}, import()`])),
    targets: (m) => PROGRAMS.map((program) => [program, m[`${program}, bundlehost`] / m[`${program}, import()`], 1.1]),
  },
  reload: {
    title: "reload one bundle",
    unit: "ms",
    rounds: 3,
    rows: { "among 1,000": ["bundlehost", 1000], "among 10": ["bundlehost", 10], ...named("jiti", "import()") },
    targets: (m) => [
      ["among 1,000 / jiti", m["among 1,000"] / m.jiti, 1],
      ["among 1,000 / among 10", m["among 1,000"] / m["among 10"], 1.5],
    ],
  },
  save: {
    title: "from a save to the new code answering",
    unit: "ms",
    rounds: 1,
    rows: named("bundlehost", "tsx watch"),
    targets: (m) => [
      ["ms", m.bundlehost, 100],
      ["bundlehost / tsx watch", m.bundlehost / m["tsx watch"], 1 / 3],
    ],
  },
  heap: {
    title: "heap left by 1,000 reloads of a module that holds 200 kB",
    script: "reload",
    unit: "MB",
    rounds: 1,
    rows: Object.fromEntries(["bundlehost", "jiti", "import()"].map((name) => [name, [`heap ${name}`]])),
    targets: (m) => [["MB", m.bundlehost, 2]],
  },
  "sandbox-start": {
    title: "install and start a bundle: the first of its process, and each further one",
    script: "sandbox",
    unit: "ms",
    rows: isolated("first", "start"),
    targets: (m) => [["ms", m["start, sandbox"], 150]],
  },
  "sandbox-memory": {
    title: "resident memory of each of 20 further bundles",
    script: "sandbox",
    unit: "MB",
    rounds: 1,
    rows: isolated("memory"),
    targets: (m) => [["MB", m["memory, sandbox"], 20]],
  },
  "sandbox-call": {
    title: "a call with a small object, there and back",
    script: "sandbox",
    unit: "µs",
    rows: isolated("call"),
    targets: (m) => [["sandbox / worker", m["call, sandbox"] / m["call, worker"], 2]],
  },
  "sandbox-compute": {
    title: "a loop of arithmetic; sorting, JSON and regular expressions on 20,000 objects",
    script: "sandbox",
    unit: "ms",
    rounds: 1,
    rows: isolated("arithmetic", "objects"),
    targets: () => [],
  },
  import: {
    title: "import the package and start an empty host",
    unit: "ms",
    rounds: 15,
    rows: named("bundlehost", "Cordis"),
    targets: (m) => [["bundlehost / Cordis", m.bundlehost / m.Cordis, 1]],
  },
};

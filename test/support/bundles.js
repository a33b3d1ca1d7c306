/** The definition of an in-memory bundle. `start`, `stop` and `handleException` make its activator. */
export function define(name, { start = () => {}, stop, handleException, provides, needs, ...keys } = {}) {
  return {
    name,
    version: "1.0.0",
    services: { provides: provides ?? [], requires: needs ?? [] },
    activator: { start, stop, handleException },
    ...keys,
  };
}

/** Installs and starts such a bundle. */
export async function run(host, name, keys) {
  const bundle = await host.install(define(name, keys));
  await bundle.start();
  return bundle;
}

/** The keys of a bundle that declares one service and registers it. */
export const providing = (name, service = {}, properties = undefined) => ({
  provides: [name],
  start: (context) => void context.services.register(name, service, properties),
});

/** Collects "<bundle> <event>" for the given types of event. */
export function traceOf(host, ...types) {
  const trace = [];
  host.on("bundle", ({ type, bundle }) => types.includes(type) && trace.push(`${bundle.name} ${type}`));
  return trace;
}

/** Resolves at the next such event. */
export function nextEvent(host, name, wanted) {
  return new Promise((resolve) => {
    const off = host.on("bundle", ({ type, bundle }) => {
      if (type !== wanted || bundle.name !== name) return;
      off();
      resolve();
    });
  });
}

export const never = () => new Promise(() => {});

/** One turn of the event loop, in which all that waits for nothing else has run. */
export const turn = () => new Promise(setImmediate);

export const fail = (message) => () => {
  throw new Error(message);
};

/** The settings of a model-based test. MODEL_SEED and MODEL_RUNS ask for other runs, MODEL_SHRINK for a smaller failure. */
export function modelRuns(runs) {
  const { MODEL_SEED = 3, MODEL_RUNS = runs } = process.env;
  return {
    seed: Number(MODEL_SEED),
    numRuns: Number(MODEL_RUNS),
    timeout: 20_000,
    endOnFailure: !process.env.MODEL_SHRINK,
  };
}

import { startHost } from "./index.js";

/** A started host, and short ways to run bundles that are defined in memory. */
export async function startStage(options) {
  const { host, errors } = await startHost(options);
  const run = async (name, definition) => {
    const bundle = await host.install({ name, version: "1.0.0", ...definition });
    await bundle.start();
    await host.settled();
    return bundle;
  };
  const provide = (name, service, value, properties) => run(name, providing(service, value, properties));
  return { host, errors, run, provide };
}

export const providing = (service, value, properties) => ({
  activator: { start: ({ services }) => void services.register(service, value, properties) },
});

/** A component that keeps its arguments, and writes its life into `trace`. */
export function traced(name, trace, options) {
  const type = class {
    static component = options;
    constructor(...args) {
      this.args = args;
    }
    async activate() {
      await null;
      trace.push(`+${name}`);
    }
    async deactivate() {
      await null;
      trace.push(`-${name}`);
    }
  };
  return Object.defineProperty(type, "name", { value: name });
}

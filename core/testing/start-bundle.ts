import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { manifestsIn } from "../deploy/neighbours.js";
import { resolveNpm } from "../deploy/npm.js";
import { BundleError } from "../errors/bundle-error.js";
import { createHost } from "../host/create-host.js";
import type { Host } from "../host/types.js";
import type { Bundle, Logger, LogMethod } from "../lifecycle/types.js";
import type { Manifest } from "../manifest/types.js";
import type { LogLine, TestBundle, TestOptions, TestSource } from "./types.js";

const FAKE = { "service.ranking": Number.MAX_SAFE_INTEGER };

/**
 * Starts one bundle, lazy or not, in a host of its own. Rejects, saying why, if it does not become ACTIVE.
 *
 * @example
 * await using test = await startBundle("plugins/greeter", { services: { clock: { now: () => 0 } } });
 * assert.equal(test.services.get("greeter").greet("you"), "Hello you");
 */
export async function startBundle(source: TestSource, options: TestOptions = {}): Promise<TestBundle> {
  const logs: LogLine[] = [];
  const errors: BundleError[] = [];
  const shared = options.shared ? { ...options.host?.shared, ...options.shared } : options.host?.shared;
  const host = createHost({ cache: false, ...options.host, shared, logger: recorder(logs, {}) });
  host.on("error", (error) => errors.push(error));
  const stop = async (): Promise<void> => {
    await host.stop();
    const [first, ...others] = errors.splice(0);
    if (first) throw others.length === 0 ? first : reported([first, ...others]);
  };
  try {
    const bundle = await launch(host, source, options);
    return { host, bundle, services: host.services, logs, errors, stop, [Symbol.asyncDispose]: stop };
  } catch (error) {
    await host.stop();
    throw error;
  }
}

async function launch(
  host: Host,
  source: TestSource,
  { services = {}, config, host: options = {} }: TestOptions,
): Promise<Bundle> {
  for (const [name, fake] of Object.entries(services)) host.services.register(name, fake, FAKE);
  const isUrl = source instanceof URL || (typeof source === "string" && source.startsWith("file:"));
  // Installed first, so that it has its config even if `host.bundles` names it too.
  const bundle = await host.install(isUrl ? fileURLToPath(source) : source);
  if (config) await bundle.configure(config);
  if (bundle.permissions && !options.grants) await bundle.grant();
  await host.start();
  await installRequired(host, bundle);
  await bundle.start();
  await host.settled();
  await bundle.descriptor.activator();
  await host.settled();
  return bundle;
}

/** Installs, for their exports, the required bundles that lie beside it or are shipped. They are not started. */
async function installRequired(host: Host, bundle: Bundle): Promise<void> {
  const folders = [resolveNpm("npm:bundlehost/bundles", []), ...(bundle.location ? [dirname(bundle.location)] : [])];
  const wanted = new Set(bundle.descriptor.requires.map(({ name }) => name));
  let candidates: Manifest[] | undefined;
  for (const name of wanted) {
    if (host.bundle(name)) continue;
    candidates ??= folders.flatMap(manifestsIn);
    for (const { folder, requires } of candidates.filter((manifest) => manifest.name === name)) {
      await host.install(folder as string);
      for (const requirement of requires) wanted.add(requirement.name);
    }
  }
}

function recorder(lines: LogLine[], bound: object): Logger {
  const method =
    (level: LogLine["level"]): LogMethod =>
    (first: string | object, message?: string) => {
      const isText = typeof first === "string";
      lines.push({ level, message: isText ? first : message, fields: { ...bound, ...(isText ? {} : first) } });
    };
  return {
    debug: method("debug"),
    info: method("info"),
    warn: method("warn"),
    error: method("error"),
    child: (fields) => recorder(lines, { ...bound, ...fields }),
  };
}

function reported(errors: readonly BundleError[]): BundleError {
  return new BundleError("TEST_ERRORS", `the host reported ${errors.length} errors`, {
    reason: errors.map(({ message }) => message).join("\n"),
    cause: new AggregateError(errors),
  });
}

/** Runs `steps` on the started bundle, and stops it whatever happens. Their error goes before those of the stop. */
export async function withBundle<T>(
  source: TestSource,
  options: TestOptions,
  steps: (test: TestBundle) => Promise<T>,
): Promise<T> {
  const test = await startBundle(source, options);
  const result = await steps(test).catch(async (error: unknown) => {
    await test.host.stop();
    throw error;
  });
  await test.stop();
  return result;
}

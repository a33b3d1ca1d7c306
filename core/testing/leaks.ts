import { EventEmitter } from "node:events";
import { setImmediate } from "node:timers/promises";
import { BundleError } from "../errors/bundle-error.js";
import { collectGarbage, stillReferredTo } from "../monitoring/garbage.js";
import { handlesLeftBy } from "./handles.js";
import { withBundle } from "./start-bundle.js";
import type { AssertionOptions, TestBundle, TestSource } from "./types.js";

/** What is known of a run that has ended. */
interface Run {
  readonly name: string;
  readonly folder: string | undefined;
  readonly objects: readonly (readonly [what: string, object: WeakRef<object>])[];
}

/** Things that outlive a bundle, each by a description. */
type Traces = Map<string, readonly unknown[]>;

/** An object can be out of reach and still wait a turn or two for a callback that holds it. */
const COLLECTIONS = 5;

/**
 * Starts, exercises and stops the bundle, twice. Rejects if it leaves behind an open handle, a listener on `process` or
 * on a fake, a global, or anything that keeps it in memory.
 *
 * @example
 * await assertNoLeaks(folder, { exercise: ({ services }) => services.get(Greeter).greet("you") });
 */
export async function assertNoLeaks(source: TestSource, options: AssertionOptions = {}): Promise<void> {
  const runs: Run[] = [];
  const leaks: string[] = [];
  const runOnce = async (): Promise<void> => {
    runs.push(await withBundle(source, options, (test) => exercise(test, options)));
  };
  const handles = await handlesLeftBy(async () => {
    // What a library sets up once for the process is there after the first run, and is no leak.
    await runOnce();
    const before = traces(options);
    await runOnce();
    leaks.push(...growth(before, traces(options)));
    return runs[0]?.folder;
  });
  leaks.push(...handles);
  const [first, second] = runs as [Run, Run];
  if (leaks.length === 0) leaks.push(...(await retained(first, second)));
  if (leaks.length === 0) return;
  throw new BundleError("TEST_LEAK", `${first.name} leaves something behind when it stops`, {
    bundle: first.name,
    reason: [...new Set(leaks)].join("\n"),
    fix: "release it in context.onStop, or in the activator's stop",
  });
}

async function exercise(test: TestBundle, options: AssertionOptions): Promise<Run> {
  await options.exercise?.(test);
  const { bundle, services } = test;
  const objects: [string, unknown][] = [
    ["its context", bundle],
    ["its activator", await bundle.descriptor.activator()],
  ];
  for (const reference of services.references()) {
    const isPlain = reference.bundle === bundle && reference.properties["service.scope"] === "singleton";
    if (isPlain) objects.push([`its service ${reference.name}`, services.acquire(reference)]);
  }
  return {
    name: bundle.name,
    folder: bundle.location,
    objects: objects.flatMap(([what, value]) =>
      Object(value) === value ? [[what, new WeakRef(value as object)]] : [],
    ),
  };
}

function traces({ services = {} }: AssertionOptions): Traces {
  const found: Traces = new Map();
  const fakes = Object.entries(services).map(([name, fake]) => [`the service ${name}`, fake]);
  for (const [name, emitter] of [["process", process], ...fakes]) {
    if (!(emitter instanceof EventEmitter)) continue;
    for (const event of emitter.eventNames()) {
      found.set(`a listener for ${String(event)} is still on ${name}`, emitter.listeners(event));
    }
  }
  // From Node 22 on, a first look at a global such as FormData loads its module, which sets further globals.
  Object.getOwnPropertyDescriptors(globalThis);
  for (const key of Reflect.ownKeys(globalThis)) {
    const { value } = Object.getOwnPropertyDescriptor(globalThis, key) ?? {};
    if (value !== undefined) found.set(`the global ${String(key)} is still set`, [value]);
  }
  return found;
}

function growth(before: Traces, after: Traces): string[] {
  return [...after].flatMap(([what, values]) => {
    const old = before.get(what) ?? [];
    return values.length > old.length || values.some((value) => !old.includes(value)) ? [what] : [];
  });
}

/** An object that both runs share, such as one from an npm package, is not the bundle's to let go. */
async function retained(first: Run, second: Run): Promise<string[]> {
  let kept: string[] = [];
  for (let attempt = 0; attempt < COLLECTIONS; attempt++) {
    await setImmediate();
    collectGarbage();
    const isShared = (object: object): boolean => second.objects.some(([, other]) => other.deref() === object);
    kept = first.objects.flatMap(([what, reference]) => {
      const object = reference.deref();
      return object && !isShared(object) ? [stillReferredTo(what)] : [];
    });
    if (kept.length === 0) break;
  }
  return kept;
}

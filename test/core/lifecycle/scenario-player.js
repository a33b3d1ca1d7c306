import { join } from "node:path";
import { startHost, tempFolder } from "../../support/index.js";

const greet = ({ context, register }) => register(context, "greeter");
const greetThrough = (scope) => (stage) => {
  let made = 0;
  const factory = {
    scope,
    create(consumer) {
      stage.note(`factory getService ${consumer.name} #${++made}`);
      return { number: made };
    },
    release: (service, consumer) => stage.note(`factory ungetService ${consumer.name} #${service.number}`),
  };
  stage.registrations.set("greeter", stage.context.services.registerFactory("greeter", factory));
};
const listen = ({ context, note, label }, filter, then = () => {}) =>
  context.host.on(
    "service",
    (event) => {
      note(`listener ${label} greeter ${event.type}`);
      then(event);
    },
    filter,
  );
const watchA = (then) => (stage) => {
  listen(stage, undefined, then);
  stage.context.host.on("bundle", ({ type, bundle }) => {
    if (bundle.name !== "a" || type !== "STARTED") return;
    stage.note(`listener ${stage.label} bundle a STARTED`);
    then();
  });
};
const boom = () => {
  throw new Error("boom");
};

/** What the `setup` sentences say that activators do, by scenario and then by bundle. */
const SETUPS = {
  "start throws after registering a service": { a: (stage) => [greet(stage), boom()] },
  "stop throws": { a: greet, "a stop": boom },
  "update whose new activator throws": { a: greet, "a@2.0.0": boom },
  "setProperties gives MODIFIED and MODIFIED_ENDMATCH": {
    a: ({ context, register }) => register(context, "greeter", { lang: "en" }),
    b: (stage) => listen(stage, "(lang=en)"),
  },
  "ServiceFactory and consumer stop": { a: greetThrough("bundle") },
  "ServiceFactory and unregister": { a: greetThrough("bundle") },
  "prototype scope": { a: greetThrough("prototype") },
  "service usable during UNREGISTERING": {
    a: greet,
    b: (stage) =>
      listen(stage, undefined, ({ reference }) => {
        const { services } = stage.context;
        stage.observe(`in the listener getService gives ${services.acquire(reference).text}`);
        stage.observe(`in the listener a fresh lookup gives ${services.find("greeter") ?? null}`);
      }),
  },
  "listener that throws": { a: greet, b: watchA(boom), c: watchA(() => {}) },
};

const ERRORS = {
  START_FAILED: "BundleException ACTIVATOR_ERROR",
  STOP_FAILED: "BundleException ACTIVATOR_ERROR",
  UNRESOLVED: "BundleException RESOLVE_ERROR",
  BUNDLE_DUPLICATE: "BundleException DUPLICATE_BUNDLE_ERROR",
  BUNDLE_IS_FRAGMENT: "BundleException INVALID_OPERATION",
  BUNDLE_UNINSTALLED: "IllegalStateException",
  SERVICE_UNREGISTERED: "IllegalStateException",
  CONTEXT_CLOSED: "IllegalStateException",
  INSTANCE_RELEASED: "IllegalArgumentException",
};

/** Plays a recorded scenario on real bundle folders, and gives what happened in the recording's own terms. */
export async function play(scenario) {
  const { host, errors } = await startHost({ startLevel: 1 });
  const setup =
    SETUPS[scenario.name] ?? (/registers? greeter|greeter registration/.test(scenario.setup) ? { a: greet } : {});
  const result = { traceByStep: [], observed: [], throws: [] };
  const [bundles, labels, folders, contexts, registrations] = Array.from({ length: 5 }, () => new Map());
  const instances = new Map();
  let installing;
  const note = (line) => result.traceByStep.at(-1)?.push(line);
  const observe = (text) => result.observed.push(`step ${result.traceByStep.length}: ${text}`);
  const register = (context, id, properties) => {
    const registration = context.services.register("greeter", { id, text: "hello" }, { ...properties, id });
    if (!registrations.has(id)) registrations.set(id, registration);
  };
  const servicesOf = (label) => contexts.get(label).at(-1).services;
  const oldContext = () => contexts.get("a")[0];
  const greeter = () => registrations.get("greeter").reference;

  host.on("bundle", ({ type, bundle }) => {
    if (!labels.has(bundle)) labels.set(bundle, installing);
    note(`bundle ${labels.get(bundle)} ${type}`);
  });
  host.on("service", ({ type, reference }) => {
    if (reference.name === "greeter") note(`service ${reference.properties.id ?? "greeter"} ${type}`);
  });
  host.services.register("director", (phase, context) => {
    const { bundle } = context;
    const label = labels.get(bundle);
    const versioned = `${label}@${bundle.version}`;
    note(
      `activator ${scenario.steps.some((step) => step.startsWith(`update ${label} `)) ? versioned : label} ${phase}`,
    );
    if (phase === "start") contexts.set(label, [...(contexts.get(label) ?? []), context]);
    const act = phase === "start" ? (setup[versioned] ?? setup[label]) : setup[`${label} stop`];
    act?.({ context, label, note, observe, register, registrations });
  });

  const write = (manifest, files) =>
    tempFolder({
      "bundle.yaml": JSON.stringify(manifest),
      "main.js": `export const start = (c) => void c.services.get("director")("start", c);
                  export const stop = (c) => void c.services.get("director")("stop", c);`,
      ...files,
    });
  const install = async (label, manifest, files) => {
    installing = label;
    folders.set(label, write(manifest, files));
    bundles.set(label, await host.install(folders.get(label)));
  };

  const STEPS = [
    [
      /^install a 1.0.0 again/,
      async () =>
        observe(`same bundle returned: ${(await host.install(join(folders.get("a"), "."))) === bundles.get("a")}`),
    ],
    [
      /^install fragment (\w+) (\S+) with Fragment-Host: (\w+), holding (\S+)$/,
      (name, version, fragmentHost, file) => install(name, { name, version, fragmentHost }, { [file]: "" }),
    ],
    [
      /^install (\w+)(;singleton:=true)? (\S+)(?: as (\w+))?(?: with Require-Bundle: (\w+)(.*))?$/,
      (name, singleton, version, label, required, clause = "") => {
        const [, low, high] = /\[(.+),(.+)\)/.exec(clause) ?? [];
        const requirement = { version: low ? `>=${low}.0 <${high}.0` : "*", optional: clause.includes("optional") };
        const level = scenario.steps.find((step) => step.startsWith(`set start level of ${name} `));
        return install(label ?? name, {
          name,
          version,
          activator: "./main.js",
          singleton: Boolean(singleton),
          startLevel: Number(level?.at(-1) ?? 1),
          requires: required ? { [required]: requirement } : {},
        });
      },
    ],
    // A bundle's start level is a manifest key, which the install has set.
    [/^set start level of/, () => {}],
    [/^set framework start level to (\d)/, (level) => host.setStartLevel(Number(level))],
    [/^(start|stop|uninstall|refresh) (\w+)(?: and wait)?$/, (action, label) => bundles.get(label)[action]()],
    [
      /^update (\w+) to (\S+)$/,
      (name, version) => bundles.get(name).update(write({ name, version, activator: "./main.js" })),
    ],
    [/^read bundle states$/, () => [...bundles].map(([label, { state }]) => observe(`${label} is ${state}`))],
    [
      /^read the version and id of a$/,
      () => observe(`a is ${bundles.get("a").version} with id ${bundles.get("a").id}`),
    ],
    [/^read the version of a$/, () => observe(`a is ${bundles.get("a").version}`)],
    [
      /^read what (\w+) is wired to$/,
      (label) => observe(`${label} requires [${bundles.get(label).wires.map((b) => `${b.name} ${b.version}`)}]`),
    ],
    [/^look up the best greeter$/, () => observe(`best is ${host.services.find("greeter")?.id ?? null}`)],
    [
      /^sort all greeters/,
      () =>
        observe(
          `order [${host.services
            .all("greeter")
            .map(({ id }) => id)
            .join(", ")}]`,
        ),
    ],
    [
      /^register (greeter:\w+) (?:without a ranking|with ranking (.+))$/,
      (id, ranking) => register(oldContext(), id, ranking && { "service.ranking": JSON.parse(ranking) }),
    ],
    [/^unregister (\S+)$/, (id) => registrations.get(id).unregister()],
    [
      /^set the ranking of (\S+) to (\d+)$/,
      (id, ranking) => registrations.get(id).setProperties({ id, "service.ranking": Number(ranking) }),
    ],
    [/^set greeter's properties to (.+)$/, (json) => registrations.get("greeter").setProperties(JSON.parse(json))],
    [/^(\w) gets greeter$/, (label) => observe(`${label} got #${servicesOf(label).acquire(greeter()).number}`)],
    [/^(\w) ungets greeter$/, (label) => observe(`ungetService returned ${servicesOf(label).release(greeter())}`)],
    [/^read service.scope$/, () => observe(`scope is ${greeter().properties["service.scope"]}`)],
    [
      /^b gets greeter through ServiceObjects$/,
      () => {
        const instance = servicesOf("b").create("greeter");
        instances.set(instance.service.number, instance);
        observe(`b got #${instance.service.number}`);
      },
    ],
    [/^b ungets #(\d) through/, (number) => instances.get(Number(number)).release()],
    [
      /^b uses the old reference$/,
      () => {
        observe(`getService gives ${servicesOf("b").acquire(greeter()) ?? null}`);
        observe(`getBundle gives ${greeter().bundle ?? null}`);
        observe(`properties still readable: ${greeter().properties.id === "greeter"}`);
      },
    ],
    [/^register a service through the old context$/, () => oldContext().services.register("other", {})],
    [/^look up greeter through the old context$/, () => oldContext().services.find("greeter")],
    [/^add a service listener through the old context$/, () => oldContext().host.on("service", () => {})],
    [/^call getBundle on the old context$/, () => oldContext().bundle],
    [/^set properties on the old registration$/, () => registrations.get("greeter").setProperties({})],
    [/^compare the new context with the old$/, () => observe(`same context: ${contexts.get("a")[1] === oldContext()}`)],
    [
      /^look for (\S+) through host$/,
      (file) => observe(`${file} ${bundles.get("host").descriptor.find(file) ? "found" : "not found"}`),
    ],
    [
      /^ask the framework to resolve f$/,
      async () => {
        await host.resolve();
        observe(`resolved: ${bundles.get("f").state === "RESOLVED"}`);
      },
    ],
  ];

  for (const step of scenario.steps) {
    const [pattern, action] = STEPS.find(([candidate]) => candidate.test(step));
    result.traceByStep.push([]);
    try {
      await action(...pattern.exec(step).slice(1));
    } catch (error) {
      if (!ERRORS[error.code]) throw error;
      const [kind, type] = ERRORS[error.code].split(" ");
      result.throws.push({ step: result.traceByStep.length, error: kind, ...(type && { type }) });
    }
    await host.settled();
  }
  return structuredClone({
    ...result,
    final: Object.fromEntries([...bundles].map(([label, { state }]) => [label, state])),
    frameworkEvents: errors.map((error) => `ERROR ${error.bundle}`),
  });
}

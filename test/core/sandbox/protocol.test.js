import fc from "fast-check";
import { expect, test } from "vitest";
import { probed } from "../../support/sandbox.js";

const RUNS = Number(process.env.MODEL_RUNS ?? 40);

/** A value as it is on the wire, where an array begins with a tag. */
function wire(value) {
  if (value === undefined) return [];
  if (typeof value !== "object" || value === null) return value;
  if (value.raw) return value.raw;
  if (Array.isArray(value)) return ["", ...value.map(wire)];
  return ["{", ...Object.entries(value).flatMap(([key, one]) => [key, wire(one)])];
}

const plain = (fields) => fc.record(fields, { noNullPrototype: true });
const id = fc.integer({ min: 0, max: 4 });
/** Number 1 is the probe, which the test needs. */
const own = fc.integer({ min: 2, max: 6 });
const none = fc.constant(undefined);
const service = fc.constantFrom("vault", "clock", "clock", "thing", "tick", "__proto__", "constructor", "");
const member = fc.constantFrom("open", "now", "_secret", "constructor", "toString", "call", "then", undefined);
const filter = fc.constantFrom(undefined, undefined, "(objectClass=vault)", "(service.id=1)", "(");
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(service, member, id, fc.constantFrom(null, true, 1e308)),
    fc.array(tie("value"), { maxLength: 3 }),
    fc.dictionary(
      fc.constantFrom("mine", "yours", "data", "kind", "error", "then", "service.ranking", "objectClass"),
      tie("value"),
      { maxKeys: 2, noNullPrototype: true },
    ),
  ),
}));
const parcel = value.map((one) => ({ value: one, errors: [], buffers: [] }));
const parcels = fc.array(parcel, { maxLength: 2 });
const fields = fc.array(
  fc.tuple(fc.constantFrom("message", "code", "bundle", "then", "__proto__"), plain({ value: parcel }), fc.boolean()),
  { maxLength: 3 },
);
const each = (names, ...args) => names.split(" ").map((name) => [name, args]);

/** The arguments of each request, as the protocol has them. Services, numbers and members are any, granted or not. */
const REQUESTS = [
  ...each("get findService all references", service, filter),
  ...each("use useAll track create", id, service, filter),
  ...each("release end onStop cancelOnStop onHandover awaitLent", id),
  ...each("unregister forget", own),
  ...each("endLoan abortHook abortFetch", id),
  ...each("pull endPull", id, id),
  ...each("wake stored store", service),
  ...each("dataFolder storedKeys"),
  ["acquire", [service, id]],
  ["define", [own, service, plain({ callable: fc.boolean(), methods: fc.array(service), data: fc.constant([]) })]],
  ["register", [own, service, fc.oneof(plain({ mine: id }), plain({ data: parcel })), parcel]],
  ["registerFactory", [own, service, none, parcel]],
  ["setProperties", [id, parcel]],
  ["invoke", [id, service, member, parcels]],
  ["callLent", [id, parcels]],
  ["reachLent", [id, service, parcels]],
  ["callHook", [id, fc.constantFrom("emit", "first", "around"), service, parcels, fc.constant({ hasSignal: true })]],
  ["fact", [fc.constantFrom("state", "problem", "config")]],
  ["log", [fc.constant("info"), parcel, parcels]],
  ["report", [plain({ error: plain({ type: fc.constantFrom("Error", "BundleError"), fields }) })]],
  [
    "fetch",
    [id, plain({ url: service, method: fc.constant("GET"), headers: fc.constant([]) }), none, fc.constant("follow")],
  ],
];
const NOTICES = ["define", "forget", "abortHook", "abortFetch", "endPull", "endLoan"];

const sound = fc
  .tuple(fc.constantFrom(...REQUESTS), fc.noBias(fc.integer({ min: 1e6, max: 1e9 })))
  .chain(([[operation, args], number]) =>
    fc.tuple(...args).map((all) => ({ operation, args: all, id: NOTICES.includes(operation) ? undefined : number })),
  );
const wrong = fc.oneof(
  value,
  fc.constantFrom(["error"], ["again", 0], ["bigint", "x"], ["what"]).map((raw) => ({ raw })),
);
const written = (message) => JSON.stringify(wire(message));
const malformed = fc.oneof(
  {
    weight: 4,
    arbitrary: fc
      .tuple(sound, fc.nat(4), wrong)
      .map(([message, at, one]) =>
        written({ ...message, args: message.args.toSpliced(at % (message.args.length + 1), 1, one) }),
      ),
  },
  fc.tuple(sound, fc.constantFrom("remember", "constructor")).map(([one, operation]) => written({ ...one, operation })),
  plain({ to: id, value: wrong }).map(written),
  fc.oneof(fc.json(), fc.string()),
);

/** The guest's own code writes each message with JSON.stringify, so the bundle can put any text in its place. */
function send({ storage }, text) {
  const { stringify } = JSON;
  JSON.stringify = () => {
    JSON.stringify = stringify;
    return text;
  };
  const refused = storage.keys().catch(() => "refused");
  return Promise.race([refused, new Promise((resolve) => setTimeout(resolve, 0, "taken"))]);
}

test("no message, sound or malformed, harms the host or gets round a permission", {
  timeout: 60_000 + RUNS * 1000,
}, async () => {
  const { host, errors, bundle } = await probed({ provides: ["thing"], services: ["clock"], hooks: ["tick"] });
  let reached = 0;
  host.services.register("vault", { open: () => ++reached });
  host.services.register("clock", { now: () => 1, _secret: () => ++reached });
  host.hooks.on("tick", () => ++reached);

  const outcomes = { taken: 0, refused: 0, SANDBOX_INVALID: 0 };
  // A malformed message mostly ends the sandbox, so sound ones go first and leave it with something to get wrong.
  const texts = fc.tuple(fc.array(sound.map(written), { minLength: 15, maxLength: 15 }), malformed);
  await fc.assert(
    fc.asyncProperty(texts, async ([first, last]) => {
      const probe = host.services.get("probe");
      // An answer can arrive although the sandbox was ended just before it, so a second call looks whether it runs.
      const attempt = async (text) => probe.run("(_, outcome) => outcome", await probe.run(String(send), text));
      for (const text of [...first, last]) {
        const outcome = await attempt(text).catch(({ code }) => code);
        expect(Object.keys(outcomes)).toContain(outcome);
        outcomes[outcome]++;
        if (outcome === "SANDBOX_INVALID") break;
      }
      const provided = host.services.references().filter((one) => one.bundle?.name === bundle.name);
      for (const { name, properties } of provided) {
        expect(["probe", "thing", "tick"]).toContain(name);
        expect(properties["service.ranking"]).toBeLessThan(Number.MIN_SAFE_INTEGER);
      }
      await bundle.stop().catch(() => {});
      await bundle.start();
    }),
    { seed: Number(process.env.MODEL_SEED ?? 3), numRuns: RUNS, endOnFailure: true },
  );
  expect(outcomes.taken).toBeGreaterThan(RUNS * 10);
  expect(outcomes.SANDBOX_INVALID).toBeGreaterThan(RUNS / 4);
  expect(reached).toBe(0);
  expect(Object.keys(Object.prototype)).toEqual([]);
  expect(errors.filter((error) => error.bundle !== "acme.probe")).toEqual([]);
});

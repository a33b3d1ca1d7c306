import { BundleError } from "../errors/bundle-error.js";
import type { Message, Reply, Request, Transport } from "../isolation/channel.js";
import type { ErrorData, Thrown } from "../isolation/parcel.js";
import { LIMITS, pastLimit } from "./limits.js";

// The guest can send anything. The relay has bounded it and made it plain data; here it must be the protocol exactly.

type Test = (value: unknown) => boolean;

const MAX_ERROR_TEXT = 10_000;
const ERROR_TEXTS = new Set(["name", "message", "stack", "code", "summary", "reason", "fix"]);

const is =
  (...allowed: unknown[]): Test =>
  (value) =>
    allowed.includes(value);
const either =
  (...tests: Test[]): Test =>
  (value) =>
    tests.some((test) => test(value));
const maybe = (test: Test): Test => either(is(undefined), test);
const text =
  (longest: number): Test =>
  (value) =>
    typeof value === "string" && value.length <= longest;
const list =
  (test: Test): Test =>
  (value) =>
    Array.isArray(value) && value.every(test);
const tuple =
  (...tests: Test[]): Test =>
  (value) =>
    Array.isArray(value) && value.length <= tests.length && tests.every((test, at) => test(value[at]));
/** It has no other keys, as the protocol tells its kinds of object apart by their keys. */
const record = (tests: Readonly<Record<string, Test>>): Test => {
  const entries = Object.entries(tests);
  return (value) =>
    typeof value === "object" &&
    value !== null &&
    Object.getPrototypeOf(value) === Object.prototype &&
    Object.keys(value).every((key) => Object.hasOwn(tests, key)) &&
    entries.every(([key, test]) => test((value as Record<string, unknown>)[key]));
};

const anything: Test = () => true;
const id: Test = Number.isSafeInteger;
const flag = is(true, false);
const name = text(200);
const filter = maybe(text(1000));
const bytes: Test = (value) => value instanceof Uint8Array;
const location = record({ file: text(4096), line: maybe(id), column: maybe(id) });
/** The host's own code, or a logger's, calls these without awaiting them. */
const isCalledUnasked = (key: string): boolean =>
  key in Object.prototype || ["then", "toJSON", "inspect"].includes(key);

/** Lets only sound messages through from a guest. Anything else goes to `fail`, which ends that sandbox. */
export function checked(bundle: string, inner: Transport, fail: (error: BundleError) => void): Transport {
  const { requests, replies, thrown } = protocolFor(bundle);
  /** By id, the operations that await the guest's reply. */
  const asked = new Map<number, string>();
  const held = new Set<string>();
  const request = record({ operation: name, args: anything, id: maybe(id), blocking: maybe(flag), within: maybe(id) });
  const reply = record({ to: id, value: anything, thrown: maybe(thrown) });

  const checkReply = (message: Reply): Reply | undefined => {
    const operation = asked.get(message.to);
    if (!asked.delete(message.to)) return undefined;
    const test = replies[operation as string];
    if (message.thrown || !test) return { to: message.to, thrown: message.thrown };
    return test(message.value) ? message : undefined;
  };
  const checkRequest = (message: Request): Request | undefined => {
    const { operation, args } = message;
    if (!Object.hasOwn(requests, operation) || !requests[operation]?.(args)) return undefined;
    // The relay counts the calls that await an answer, so nothing that lasts may pass for a notice.
    if ((message.id === undefined) !== NOTICES.has(operation) && operation !== "report") return undefined;
    const [kind, takes] = HOLDING[operation] ?? [];
    const key = `${kind} ${args[0]}`;
    if (takes && held.has(key)) return undefined;
    if (takes) held.add(key);
    else held.delete(key);
    return message;
  };
  const check = (message: unknown): Message | undefined =>
    reply(message) ? checkReply(message as Reply) : request(message) ? checkRequest(message as Request) : undefined;

  return {
    listen: (receive) =>
      inner.listen((given) => {
        const message = check(given);
        if (!message) fail(malformed(bundle));
        else if (held.size <= 2 * LIMITS.held) receive(message);
        else
          fail(
            pastLimit(bundle, `${LIMITS.held} services, trackers and clean-ups`, "end those that it no longer needs"),
          );
      }),
    post(message, isAwaited) {
      inner.post(
        "to" in message && message.thrown ? { ...message, thrown: withoutTrace(message.thrown) } : message,
        isAwaited,
      );
      if (!("to" in message) && message.id !== undefined) asked.set(message.id, message.operation);
    },
    wait: inner.wait,
    close: () => inner.close().flatMap((message) => check(message) ?? []),
  };
}

const NOTICES = new Set(["define", "forget", "abortHook", "abortFetch", "endPull", "endLoan"]);

/** The operations that make the host keep something under the guest's number, and those that end it. A service takes two. */
const HOLDING: Readonly<Record<string, readonly [kind: string, takes: boolean]>> = {
  define: ["object", true],
  forget: ["object", false],
  register: ["service", true],
  registerFactory: ["service", true],
  unregister: ["service", false],
  track: ["use", true],
  create: ["use", true],
  end: ["use", false],
  onStop: ["clean-up", true],
  cancelOnStop: ["clean-up", false],
};

function protocolFor(bundle: string): { requests: Record<string, Test>; replies: Record<string, Test>; thrown: Test } {
  const thrown: Test = (value) => either(record({ error }), record({ value: parcel }))(value);
  const errorShape = record({
    type: either(is("BundleError"), (type) => /^\w*Error$/.test(String(name(type) && type))),
    fields: list(tuple(name, thrown, flag)),
  });
  const error: Test = (value) =>
    errorShape(value) && Boolean(Object.assign(value as ErrorData, harmless(bundle, value as ErrorData)));
  const parcel = record({
    value: anything,
    errors: list(tuple((one) => one instanceof Error, error)),
    buffers: tuple(),
  });
  const handle = either(record({ mine: id }), record({ data: parcel }));
  const head = { url: text(65_536), headers: list(tuple(text(65_536), text(65_536))), redirected: maybe(flag) };
  const requestHead = record({ ...head, method: name, status: is(undefined), statusText: is(undefined) });
  const responseHead = record({ ...head, method: is(undefined), status: id, statusText: name });
  const result = either(
    parcel,
    record({ kind: is("iterable"), id, isOwned: is(true) }),
    record({ kind: is("http"), id: is(0), head: responseHead, body: maybe(bytes), signal: is(undefined) }),
    record({ kind: is("http"), id, head: responseHead, signal: is(undefined), isOwned: is(true) }),
  );
  const member: Test = (key) => name(key) && !isCalledUnasked(key as string);
  const shape: Test = (value) => {
    if (!record({ callable: flag, methods: list(name), data: list(tuple(name, maybe(parcel))) })(value)) return false;
    const { methods, data } = value as { methods: string[]; data: [string, unknown][] };
    const kept = new Map(data.filter(([key, one]) => member(key) && one !== undefined));
    return Boolean(Object.assign(value as object, { methods: methods.filter(member), data: [...kept] }));
  };
  const lookUp = tuple(name, filter);
  const numbered = tuple(id, name, filter);
  const hookOptions = record({ timeout: maybe((value) => typeof value === "number"), filter, hasSignal: flag });
  const wrapped = record({ kind: is("function"), id });
  const hookCall = tuple(
    id,
    is("emit", "first", "waterfall", "around"),
    name,
    list(either(parcel, wrapped)),
    hookOptions,
  );
  const isWrappedLast = ([, mode, , args]: [number, string, string, unknown[]]): boolean =>
    args.every((arg, at) => !wrapped(arg) || (mode === "around" && at === args.length - 1));

  return {
    thrown,
    replies: {
      invoke: result,
      callLent: result,
      pull: maybe(parcel),
      runHandover: parcel,
      make: handle,
      handleException: flag,
    },
    requests: {
      ...Object.fromEntries(
        ["forget", "unregister", "release", "end", "onStop", "cancelOnStop", "onHandover"].map((one) => [
          one,
          tuple(id),
        ]),
      ),
      ...Object.fromEntries(["abortHook", "abortFetch", "awaitLent", "endLoan"].map((one) => [one, tuple(id)])),
      define: tuple(id, name, shape),
      invoke: tuple(id, text(1000), maybe(name), list(parcel)),
      callLent: tuple(id, list(parcel)),
      reachLent: tuple(id, name, maybe(list(parcel))),
      pull: tuple(id, id),
      endPull: tuple(id, id),
      register: tuple(id, name, handle, parcel),
      registerFactory: tuple(id, name, is(undefined, "bundle", "prototype"), parcel),
      setProperties: tuple(id, parcel),
      get: lookUp,
      findService: lookUp,
      all: lookUp,
      references: tuple(maybe(name), filter),
      wake: tuple(name),
      use: numbered,
      useAll: numbered,
      track: numbered,
      create: numbered,
      acquire: tuple(name, id),
      callHook: (args) => hookCall(args) && isWrappedLast(args as [number, string, string, unknown[]]),
      fact: tuple(is("state", "condition", "problem", "location", "config", "started")),
      dataFolder: tuple(),
      log: tuple(is("debug", "info", "warn", "error"), parcel, list(parcel)),
      report: tuple(thrown),
      fetch: tuple(id, requestHead, maybe(bytes), is("follow", "manual", "error")),
      stored: tuple(text(Infinity)),
      store: tuple(text(Infinity), maybe(text(Infinity))),
      storedKeys: tuple(),
    },
  };
}

/** The host prints an error's texts, and believes its `bundle`. */
function harmless(bundle: string, { type, fields }: ErrorData): ErrorData {
  const given = new Map(fields.map(([key, thrown]) => [key, "value" in thrown ? thrown.value.value : undefined]));
  const texts = new Map<string, unknown>(
    type === "BundleError"
      ? [
          ["code", "UNEXPECTED"],
          ["summary", ""],
          ["bundle", bundle],
        ]
      : [],
  );
  for (const key of ERROR_TEXTS) {
    const value = given.get(key);
    if (typeof value === "string") texts.set(key, value.slice(0, MAX_ERROR_TEXT));
  }
  if (given.has("bundle")) texts.set("bundle", bundle);
  if (location(given.get("location"))) texts.set("location", given.get("location"));
  // QuickJS's stack has only the frames.
  const frames = String(texts.get("stack") ?? "");
  if (!frames || /^\s+at /.test(frames))
    texts.set("stack", `${texts.get("name") ?? type}: ${texts.get("message") ?? ""}\n${frames}`.trimEnd());
  const others = fields.filter(
    ([key]) => !ERROR_TEXTS.has(key) && key !== "bundle" && key !== "location" && !isCalledUnasked(key),
  );
  const isListed = (key: string): boolean =>
    !["message", "stack"].includes(key) && (key !== "name" || type === "BundleError");
  const own = [...texts].map(
    ([key, value]) => [key, { value: { value, errors: [], buffers: [] } }, isListed(key)] as const,
  );
  return { type, fields: [...own, ...others] };
}

/** The stack and the causes of a host's error tell of the host's files and of other bundles. */
function withoutTrace(thrown: Thrown): Thrown {
  if (!("error" in thrown)) return thrown;
  const fields = thrown.error.fields.filter(([key]) => key !== "stack" && key !== "cause");
  return { error: { type: thrown.error.type, fields } };
}

function malformed(bundle: string): BundleError {
  return new BundleError("SANDBOX_INVALID", `the sandbox of ${bundle} sent a message that the host does not take`, {
    bundle,
    reason:
      "it may pass only plain data to the host, under names of at most 200 characters and filters of at most 1,000",
    fix: "if it does, its code has tampered with the sandbox's own: do not run it",
  });
}

import { ask } from "./bridge.js";

type Pair = [name: string, value: string];
type Parts = Record<string, string>;

const SETTABLE = ["protocol", "username", "password", "host", "hostname", "port", "pathname", "search", "hash"];

/** For the parameters of a URL: how to read its query, and how to set it. */
const owners = new WeakMap<URLSearchParams, { read(): string; write(query: string): void }>();
const parts = new WeakMap<URL, Parts>();

/** Node's own parser does the work, in the relay. */
export class URL {
  declare href: string;
  declare search: string;
  #parameters: URLSearchParams | undefined;

  constructor(input: unknown, base?: unknown) {
    parts.set(this, parse(input, base));
  }

  static canParse(input: unknown, base?: unknown): boolean {
    return ask("url", String(input), base === undefined ? null : String(base)) !== undefined;
  }

  static parse(input: unknown, base?: unknown): URL | null {
    return URL.canParse(input, base) ? new URL(input, base) : null;
  }

  get searchParams(): URLSearchParams {
    if (!this.#parameters) {
      this.#parameters = new URLSearchParams();
      owners.set(this.#parameters, {
        read: () => this.search,
        write: (query) => void Reflect.set(this, "search", query),
      });
    }
    return this.#parameters;
  }

  get [Symbol.toStringTag](): string {
    return "URL";
  }

  toString(): string {
    return this.href;
  }

  toJSON(): string {
    return this.href;
  }
}

for (const key of ["href", "origin", ...SETTABLE]) {
  Object.defineProperty(URL.prototype, key, {
    enumerable: true,
    get(this: URL): string | undefined {
      return parts.get(this)?.[key];
    },
    set(this: URL, value: unknown): void {
      parts.set(this, key === "href" ? parse(value) : (ask("url", this.href, null, key, String(value)) as Parts));
    },
  });
}

function parse(input: unknown, base?: unknown): Parts {
  const parsed = ask("url", String(input), base === undefined ? null : String(base));
  if (parsed) return parsed;
  throw Object.assign(new TypeError("Invalid URL"), { code: "ERR_INVALID_URL", input: String(input) });
}

export class URLSearchParams {
  #own: Pair[];

  constructor(init: unknown = "") {
    const isText = typeof init !== "object" || init === null;
    const given = isText ? [] : Symbol.iterator in init ? [...(init as Iterable<Pair>)] : Object.entries(init);
    this.#own = isText ? pairsOf(String(init)) : given.map(([name, value]) => [String(name), String(value)]);
  }

  get #pairs(): Pair[] {
    const owner = owners.get(this);
    return owner ? pairsOf(owner.read()) : this.#own;
  }

  set #pairs(pairs: Pair[]) {
    this.#own = pairs;
    owners.get(this)?.write(queryOf(pairs));
  }

  get size(): number {
    return this.#pairs.length;
  }

  get [Symbol.toStringTag](): string {
    return "URLSearchParams";
  }

  get(name: unknown): string | null {
    return this.getAll(name)[0] ?? null;
  }

  getAll(name: unknown): string[] {
    return this.#pairs.filter(matching(name)).map(([, value]) => value);
  }

  has(name: unknown, value?: unknown): boolean {
    return this.#pairs.some(matching(name, value));
  }

  append(name: unknown, value: unknown): void {
    this.#pairs = [...this.#pairs, [String(name), String(value)]];
  }

  set(name: unknown, value: unknown): void {
    const first = this.#pairs.findIndex(matching(name));
    const others = this.#pairs.filter((pair) => !matching(name)(pair));
    this.#pairs = others.toSpliced(first < 0 ? others.length : first, 0, [String(name), String(value)]);
  }

  delete(name: unknown, value?: unknown): void {
    this.#pairs = this.#pairs.filter((pair) => !matching(name, value)(pair));
  }

  sort(): void {
    this.#pairs = this.#pairs.toSorted(([a], [b]) => Number(a > b) - Number(a < b));
  }

  forEach(callback: (value: string, name: string, parameters: this) => void, self?: unknown): void {
    for (const [name, value] of this) callback.call(self, value, name, this);
  }

  keys(): Iterable<string> {
    return this.#pairs.map(([name]) => name).values();
  }

  values(): Iterable<string> {
    return this.#pairs.map(([, value]) => value).values();
  }

  entries(): IterableIterator<Pair> {
    return this.#pairs.map((pair): Pair => [...pair]).values();
  }

  [Symbol.iterator](): IterableIterator<Pair> {
    return this.entries();
  }

  toString(): string {
    return queryOf(this.#pairs);
  }
}

function matching(name: unknown, value?: unknown): (pair: Pair) => boolean {
  return (pair) => pair[0] === String(name) && (value === undefined || pair[1] === String(value));
}

function pairsOf(query: string): Pair[] {
  const decodeRun = (run: string): string =>
    new TextDecoder("utf-8", { ignoreBOM: true }).decode(
      Uint8Array.from(run.slice(1).split("%"), (hex) => Number.parseInt(hex, 16)),
    );
  const decode = (text: string): string => text.replaceAll("+", " ").replace(/(%[\da-f]{2})+/gi, decodeRun);
  const fields = query.replace(/^\?/, "").split("&").filter(Boolean);
  return fields.map((field) => {
    const [name = "", ...value] = field.split("=");
    return [decode(name), decode(value.join("="))];
  });
}

function queryOf(pairs: readonly Pair[]): string {
  const hex = (byte: number): string => `%${byte.toString(16).toUpperCase().padStart(2, "0")}`;
  const encodeRun = (run: string): string => Array.from(new TextEncoder().encode(run), hex).join("");
  const encode = (text: string): string => text.replace(/[^\w *.-]+/g, encodeRun).replaceAll(" ", "+");
  return pairs.map(([name, value]) => `${encode(name)}=${encode(value)}`).join("&");
}

import type { YamlPath } from "../files/yaml.js";
import type { Fields } from "./fields.js";
import type { Permissions } from "./types.js";

const LISTS = ["provides", "services", "hooks", "fetch"] as const;
const GRANTED_KEYS = new Set([...LISTS, "storage"]);
/** A manifest asks to provide under `services.provides`. */
const ASKED_KEYS = new Set([...GRANTED_KEYS].slice(1));
const MAX_ENTRIES = 100;
/** People read these names before they grant them, so none may hide a part of itself or pass for another. */
const NAME = /^[!-~]{1,200}$/;

/** Reads what a manifest asks for, or what is granted. */
export function readPermissions(fields: Fields, value: unknown, path: YamlPath, isGrant: boolean): Permissions {
  const keys = fields.mapping(value, path, "services: [clock]", isGrant ? GRANTED_KEYS : ASKED_KEYS) ?? {};
  const lists = LISTS.map((kind) => [kind, readList(fields, keys[kind], [...path, kind], kind === "fetch")]);
  return { ...Object.fromEntries(lists), storage: fields.flag(keys.storage, [...path, "storage"]) ?? false };
}

export function readGrants(fields: Fields, value: unknown): Map<string, Permissions> {
  const grants = fields.mapping(value, ["grants"], "acme.weather: { services: [clock] }") ?? {};
  return new Map(
    Object.keys(grants).map((name) => [name, readPermissions(fields, grants[name], ["grants", name], true)]),
  );
}

export function readList(fields: Fields, value: unknown, path: YamlPath, isOrigins = false): string[] {
  const entries = fields.list(value, path);
  if (entries.length > MAX_ENTRIES)
    throw fields.error(
      path,
      `${path.join(".")} has more than ${MAX_ENTRIES} entries`,
      "list only what the bundle needs",
    );
  const names = entries.map(([entry, at]) => {
    const text = fields.text(entry, at)?.trim() ?? "";
    if (isOrigins) return readOrigin(fields, text, at);
    if (NAME.test(text) && !/[,*]/.test(text)) return text;
    const fix = `name each in full, in ASCII and without spaces, as in ${path.at(-1)}: [clock, mailer]`;
    throw fields.error(at, `${JSON.stringify(text)} cannot be a permission`, fix);
  });
  return [...new Set(names)];
}

function readOrigin(fields: Fields, text: string, path: YamlPath): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const isWeb = url && /^https?:$/.test(url.protocol) && !url.hostname.includes("*");
  if (isWeb && url.href === `${url.origin}/`) return url.origin;
  const fix = isWeb
    ? `write ${url.origin}; a permission covers all of its paths`
    : "write one such as https://api.example.org";
  throw fields.error(path, `${JSON.stringify(text)} is not an origin`, fix);
}

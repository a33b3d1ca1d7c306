import type { Permission, Permissions } from "../manifest/types.js";

export type Kind = Permission["kind"];

/** One permission as text, such as `services clock`, so that they can be kept in sets. */
export type Key = `${Kind} ${string}`;

const LISTS = ["provides", "services", "hooks", "fetch"] as const;

export const keyOf = (kind: Kind, name = ""): Key => `${kind} ${name}`;

export function keysOf(permissions: Permissions = {}): Set<Key> {
  const keys = LISTS.flatMap((kind) => (permissions[kind] ?? []).map((name) => keyOf(kind, name)));
  return new Set(permissions.storage ? [...keys, keyOf("storage")] : keys);
}

export function permissionsOf(keys: Iterable<Key>): Permissions {
  const parts = [...keys].map(partsOf);
  const lists = LISTS.map(
    (kind) => [kind, parts.filter((part) => part.kind === kind).map(({ name }) => name)] as const,
  );
  const storage = parts.some(({ kind }) => kind === "storage");
  return { ...Object.fromEntries(lists.filter(([, names]) => names.length > 0)), ...(storage && { storage }) };
}

export function partsOf(key: Key): { readonly kind: Kind; readonly name: string } {
  const space = key.indexOf(" ");
  return { kind: key.slice(0, space) as Kind, name: key.slice(space + 1) };
}

/** Completes "it asks to …". */
export function inWords(key: Key): string {
  const { kind, name } = partsOf(key);
  if (kind === "provides") return `provide the service ${name}, and see what its callers send`;
  if (kind === "services") return `call the service ${name}`;
  if (kind === "hooks") return `listen to the hook ${name}, and answer it`;
  if (kind === "storage") return "keep up to 1 MiB of data on this machine";
  return `send requests, with anything that it knows, to ${name}`;
}

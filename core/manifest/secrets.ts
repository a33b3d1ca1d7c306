import { inspect } from "node:util";
import { isData } from "./data.js";
import { SchemaPlace } from "./schema-tree.js";
import type { Config, Manifest } from "./types.js";

export const MASK = "********";
/** Masking anything shorter would garble ordinary words, and give the secret away by where it does. */
const MIN_LENGTH = 6;

const known = new WeakMap<Manifest, Set<string>>();

/** Remembers the secret texts of a checked config, for as long as its manifest is in use. */
export function noteSecrets(manifest: Manifest, config: Config): void {
  if (!manifest.config) return;
  const secrets = known.get(manifest) ?? new Set();
  const visit = (value: unknown, place: SchemaPlace): void => {
    if (typeof value === "string" && value.length >= MIN_LENGTH && place.secret) {
      // A log shows it quoted, too, and may indent its lines.
      secrets.add(value).add(JSON.stringify(value).slice(1, -1)).add(inspect(value).slice(1, -1));
      for (const line of value.split("\n")) if (line.trim().length >= MIN_LENGTH) secrets.add(line.trim());
    }
    if (place.schemas.length === 0) return;
    const members = Array.isArray(value) ? value.entries() : isData(value) ? Object.entries(value) : [];
    for (const [step, member] of members) visit(member, place.secret ? place : place.child(step));
  };
  visit(config, new SchemaPlace(manifest.config));
  known.set(manifest, secrets);
}

export function secretsOf(manifest: Manifest): Iterable<string> {
  return known.get(manifest) ?? [];
}

/** For text that a bundle's code wrote, such as the message of an error that quotes a password. */
export function hideSecrets(text: string, secrets: Iterable<string>): string {
  const longestFirst = [...secrets].sort((a, b) => b.length - a.length);
  return longestFirst.reduce((rest, secret) => rest.replaceAll(secret, MASK), text);
}

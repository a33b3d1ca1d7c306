import { BundleError } from "../errors/bundle-error.js";
import { readProperties } from "../files/properties.js";
import { fileInside, localeChain } from "./resources.js";
import type { Manifest } from "./types.js";

/** Translations by key. */
export type Strings = Readonly<Record<string, string>>;

const LIMIT = { maxBytes: 16 * 2 ** 20 };

/** Merges the `.properties` files of a bundle and its fragments. The closer locale wins, then the earlier manifest. */
export function loadStrings(
  manifests: readonly Manifest[],
  locale: string | undefined,
  report?: (error: BundleError) => void,
): Strings {
  const strings: Record<string, string> = Object.create(null);
  for (const parts of [...localeChain(locale), []]) {
    const suffix = `${parts.map((part) => `_${part}`).join("")}.properties`;
    for (const { name, folder, localization } of manifests) {
      // A language pack names its files as its host does.
      for (const base of new Set([manifests[0]?.localization ?? "plugin", localization ?? "plugin", "plugin"])) {
        const file = folder && fileInside(folder, base + suffix);
        if (!file) continue;
        try {
          for (const [key, value] of readProperties(file, LIMIT)) strings[key] ??= value;
        } catch (error) {
          if (!report || !(error instanceof BundleError)) throw error;
          report(new BundleError(error.code, error.summary, { ...error, bundle: name }));
        }
      }
    }
  }
  return Object.freeze(strings);
}

/** Resolves `%key`, `%key default` and `%%`. Other text is left as it is, and needs no strings. */
export function translate(text: string, strings: () => Strings): string {
  const [, key, fallback] = /^\s*%(\S+)\s*(.*)$/s.exec(text) ?? [];
  if (key === undefined) return text;
  if (key.startsWith("%")) return text.trim().slice(1);
  const known = strings();
  return Object.hasOwn(known, key) ? (known[key] as string) : fallback?.trimEnd() || `%${key}`;
}

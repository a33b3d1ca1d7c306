export { plainText } from "./rich-text/plain.js";

/** What is left of a name without its letter case, spaces, hyphens and underscores. */
export function looseKey(name: string): string {
  return name.toLowerCase().replace(/[\s_-]+/g, "");
}

/** A name without the differences that nobody sees: kinds of space, and how an accent is encoded. */
export function tidyName(name: string): string {
  return name.normalize().replace(/\s+/g, " ").trim();
}

/** What two names share if people would call them the same. */
export function nameKey(name: string): string {
  return tidyName(name).toLowerCase();
}

/** `dataElementConcept` and `data_element_concept` both give "Data element concept". */
export function labelFor(name: string): string {
  const words = name
    .replace(/([a-z\d])([A-Z])/g, "$1 $2")
    .split(/[\s_-]+/)
    .map((word) => (/^[A-Z]{2,}$/.test(word) ? word : word.toLowerCase()))
    .join(" ");
  return words.charAt(0).toUpperCase() + words.slice(1);
}

import { mistake } from "./mistake.js";
import type { XmlElement } from "./xml-tree.js";

/** What model configuration files say. Pools and keys that concern only the Java implementation are passed over. */
export class Configuration {
  readonly aliases = new Map<string, string>();
  /** Further names for models: `actf.xml` gives the class of each. */
  readonly models = new Map<string, string>();
  /** By class, the property that identifies its components. */
  readonly idProperties = new Map<string, Word & { readonly property: string }>();
  readonly ignoredTypes: Word[] = [];
  readonly ignoredIds = new Set<string>();
  baseType: Word | undefined;

  /** A later file beats an earlier one. */
  constructor(files: readonly XmlElement[]) {
    for (const root of files) {
      if (root.name !== "configuration") {
        const fix = "give a file whose root is <configuration>";
        throw mistake(root.location, `<${root.name}> is not the root of a model configuration`, fix);
      }
      for (const pool of root.children) this.#readPool(pool);
    }
  }

  #readPool(pool: XmlElement): void {
    const id = attribute(pool, "id");
    for (const entry of pool.children) {
      if (id === "aliases") this.aliases.set(attribute(entry, "name"), entry.text.trim());
      else if (id === "locator") {
        const value = attribute(entry, "name");
        this.idProperties.set(value, { value, location: entry.location, property: entry.text.trim() });
      } else if (id === "model") this.#readModelEntry(entry);
    }
  }

  #readModelEntry(entry: XmlElement): void {
    if (entry.name === "baseType") this.baseType = words(entry)[0];
    else if (entry.name === "ignore") {
      for (const list of entry.children) {
        for (const word of words(list)) {
          if (list.name === "types") this.ignoredTypes.push(word);
          else if (list.name === "ids") this.ignoredIds.add(word.value);
        }
      }
    } else if (entry.attributes.some(({ name, value }) => name === "type" && value === "java.lang.Class")) {
      this.models.set(entry.name, entry.text.trim());
    }
  }
}

interface Word {
  readonly value: string;
  readonly location: XmlElement["location"];
}

function words({ text, location }: XmlElement): Word[] {
  return (text.match(/[^\s,;]+/g) ?? []).map((value) => ({ value, location }));
}

function attribute(element: XmlElement, name: string): string {
  const value = element.attributes.find((candidate) => candidate.name === name)?.value.trim();
  if (value) return value;
  throw mistake(element.location, `<${element.name}> has no ${name}`, `add ${name}="…"`);
}

import type { Document } from "@xmldom/xmldom";
import { isElement } from "./classes.js";
import { get, PROPERTIES, SUPPLIED } from "./properties.js";
import { descendantsOf } from "./tree.js";

type Fields = Record<string, unknown>;

/** By a prototype of the DOM library, and by itself: the prototype that adds to it. */
const extensions = new WeakMap<object, object>();

/**
 * Gives scripts all that rules can read, as a browser spells it (`id`) and as Java does (`getTagName()`). The
 * library's own prototypes stay as they are, since the app may use them too.
 */
export function equipForScripts(document: Document): Document {
  equip(document);
  for (const node of descendantsOf(document)) {
    equip(node);
    if (!isElement(node)) continue;
    for (let index = 0; index < node.attributes.length; index++) equip(node.attributes.item(index));
  }
  return document;
}

function equip(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  const base: Fields = Object.getPrototypeOf(value);
  let extension = extensions.get(base);
  if (!extension) {
    extension = Object.create(base, additions(base, "nodeType" in value)) as object;
    extensions.set(base, extension).set(extension, extension);
  }
  return Object.setPrototypeOf(value, extension);
}

/** `isNode`: otherwise it is a list of nodes. */
function additions(base: Fields, isNode: boolean): PropertyDescriptorMap {
  const members: PropertyDescriptorMap = {};
  const method = (name: string, call: (self: Fields, args: unknown[]) => unknown): void => {
    members[name] = {
      value(this: Fields, ...args: unknown[]): unknown {
        return equip(call(this, args));
      },
    };
  };
  method("getLength", (self) => self.length);
  for (const [name, parameters] of isNode ? PROPERTIES : []) {
    const javaName = `get${name.charAt(0).toUpperCase()}${name.slice(1)}`;
    const inherited = base[javaName];
    if (typeof inherited === "function") {
      if (name.startsWith("elementsBy")) method(javaName, (self, args) => inherited.apply(self, args));
    } else if (parameters > 0) {
      if (SUPPLIED.has(name)) method(name, (self, args) => get(self, name, args));
    } else if (!name.startsWith("has")) {
      method(javaName, (self) => self[name] ?? null);
      if (SUPPLIED.has(name)) members[name] = supplied(name);
    }
  }
  return members;
}

function supplied(name: string): PropertyDescriptor {
  return {
    get(): unknown {
      return get(this, name, []);
    },
  };
}

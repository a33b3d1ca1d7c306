import { fileURLToPath } from "node:url";
import type { Services } from "bundlehost";
import type { Model, ModelEntry } from "bundlehost.actf";
import { CLASS_NAMES, classesOf, classTest, constant, isElement, isNode } from "./classes.js";
import { locate } from "./locate.js";
import { get, PROPERTIES } from "./properties.js";
import { readDocument } from "./read.js";
import { equipForScripts } from "./scripting.js";
import { misspelt } from "./tags.js";
import { childrenOf } from "./tree.js";

/** The W3C DOM, of any library. */
export function domModel(services: Services): Model {
  return {
    configuration: fileURLToPath(new URL("dom.xml", import.meta.url)),
    classNames: CLASS_NAMES,
    properties: PROPERTIES,
    parts: {
      classes: ["org.w3c.dom.Attr"],
      of: (component) =>
        isElement(component) ? Array.from(component.attributes, (node): ModelEntry => [node.name, node]) : [],
    },
    read: async (file) => equipForScripts(await readDocument(services, file)),
    children: (component) => (isNode(component) ? childrenOf(component).entries() : []),
    classOf: (value) => classesOf(value)[0],
    classTest,
    misspelt,
    get,
    constant,
    locate,
  };
}

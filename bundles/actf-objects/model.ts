import { fileURLToPath } from "node:url";
import { types } from "node:util";
import { type ClassTest, type Model, type ModelEntry, slipOf } from "bundlehost.actf";
import { readData } from "./read.js";

const TYPE_KEYS = ["$type", "@type"];
const SIMPLE_CLASSES = ["String", "Boolean", "Number", "Double", "Float", "Integer", "Long"];
const COMMON_CLASSES = [...SIMPLE_CLASSES, "Object", "Array", "List", "Set", "Collection", "Map", "Date", "Root"];

const isObject = (value: unknown): value is object => typeof value === "object" && value !== null;
const isRecord = (value: unknown): value is object =>
  isObject(value) && !Array.isArray(value) && !types.isSet(value) && !types.isDate(value);

/** Plain objects, instances of classes, and what JSON and YAML files hold. */
export const objects: Model = {
  configuration: fileURLToPath(new URL("objects.xml", import.meta.url)),
  parts: {
    classes: SIMPLE_CLASSES.map((name) => `java.lang.${name}`),
    of: (component) => entries(component).filter(([, value]) => !isObject(value)),
  },
  read: readData,
  children: (component) => entries(component).filter(([, value]) => isObject(value)),
  classOf: (value) => (isObject(value) ? (classesOf(value)[0] ?? "Object") : typeof value),
  classTest,
  misspelt,
};

function classTest(name: string): ClassTest | undefined {
  // In JSON's terms: whoever writes <Object> does not mean lists too.
  if (name === "java.lang.Object") return (value, exact) => isRecord(value) && !(exact && classesOf(value).length > 0);
  // Any other name may be that of a class or a $type, unless it is a basic one of Java's, the DOM's, or a slip of
  // the shift key.
  if (/^(java\.lang|java\.util|org\.w3c)\./.test(name)) return undefined;
  if (COMMON_CLASSES.some((common) => common.toLowerCase() === name.toLowerCase())) return undefined;
  return (value, exact) => {
    const index = isObject(value) ? classesOf(value).indexOf(name) : -1;
    return exact ? index === 0 : index >= 0;
  };
}

/** Data may lack any class, so only a name that is nearly one of those that it has, or a common one, is doubted. */
function misspelt(classNames: readonly string[], components: readonly unknown[]): Map<string, string> {
  const fixes = new Map<string, string>();
  const own = classNames.filter((name) => name !== "java.lang.Object" && classTest(name));
  if (own.length === 0) return fixes;
  const present = new Set(components.filter(isObject).flatMap(classesOf));
  const others = [...present].filter((name) => !own.includes(name));
  for (const name of own) {
    const meant =
      !present.has(name) && (slipOf(name, others) ?? slipOf(name, ["Object", "String", "Boolean", "Integer"]));
    if (meant) fixes.set(name, `did you mean ${meant}?`);
  }
  return fixes;
}

/** What it says its type is, then its class and the ancestors of that, without `Object`. */
function classesOf(value: object): string[] {
  const declared = TYPE_KEYS.flatMap((key) => Object.getOwnPropertyDescriptor(value, key)?.value);
  const names = declared.filter((name) => typeof name === "string");
  for (
    let type = Object.getPrototypeOf(value);
    type && Object.getPrototypeOf(type);
    type = Object.getPrototypeOf(type)
  ) {
    if (Object.hasOwn(type, "constructor")) names.push(type.constructor.name);
  }
  return names;
}

/** Getters are not followed: one that makes a new object each time would give a graph with no end. */
function entries(component: unknown): ModelEntry[] {
  if (!isObject(component) || ArrayBuffer.isView(component)) return [];
  if (Array.isArray(component) || types.isSet(component)) return [...[...component].entries()];
  if (types.isMap(component))
    return [...component].map(([key, value], index) => [typeof key === "string" ? key : index, value]);
  return Object.keys(component).map((key) => [key, Object.getOwnPropertyDescriptor(component, key)?.value]);
}

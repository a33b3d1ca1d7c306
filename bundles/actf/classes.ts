import { types } from "node:util";
import type { Location } from "bundlehost";
import type { Aliases } from "./aliases.js";
import { mistake, suggest } from "./mistake.js";
import type { ClassTest, Model } from "./model.js";
import { asCollection, isNull, isObject } from "./values.js";

const isNumber = (value: unknown): boolean => typeof value === "number" || typeof value === "bigint";
const isWhole = (value: unknown): boolean => Number.isInteger(value) || typeof value === "bigint";
const isMap = (value: unknown): boolean => isObject(value) && !asCollection(value) && !types.isDate(value);

/** The classes that every model has, by their full names. The last part of each serves too. */
const COMMON = new Map<string, ClassTest>([
  ["java.lang.Object", (value, exact) => !exact && !isNull(value)],
  ["java.lang.String", (value) => typeof value === "string"],
  ["java.lang.Boolean", (value) => typeof value === "boolean"],
  ["java.lang.Number", isNumber],
  ["java.lang.Double", isNumber],
  ["java.lang.Float", isNumber],
  ["java.lang.Integer", isWhole],
  ["java.lang.Long", isWhole],
  ["java.lang.reflect.Array", Array.isArray],
  ["java.util.List", Array.isArray],
  ["java.util.Set", types.isSet],
  ["java.util.Collection", (value) => asCollection(value) !== undefined],
  ["java.util.Map", isMap],
  ["java.util.Date", types.isDate],
]);

const CONSTANTS = new Map<string, unknown>([
  ["java.lang.Integer.MIN_VALUE", -(2 ** 31)],
  ["java.lang.Integer.MAX_VALUE", 2 ** 31 - 1],
  ["java.lang.Long.MIN_VALUE", -(2 ** 63)],
  ["java.lang.Long.MAX_VALUE", 2 ** 63],
  ["java.lang.Double.MIN_VALUE", Number.MIN_VALUE],
  ["java.lang.Double.MAX_VALUE", Number.MAX_VALUE],
  ["java.lang.Boolean.TRUE", true],
  ["java.lang.Boolean.FALSE", false],
]);

/** Selects the component at which a rulebase begins, whatever its class. */
export const ROOT = "Root";

const lastPart = (name: string): string => name.slice(name.lastIndexOf(".") + 1);
const FULL_NAMES = new Map([...COMMON.keys()].map((name) => [lastPart(name), name]));

/** The classes and constants that one rulebase can name. */
export class Classes {
  readonly #model: Model;
  readonly #modelName: string;
  readonly #aliases: Aliases;

  constructor(model: Model, modelName: string, aliases: Aliases) {
    this.#model = model;
    this.#modelName = modelName;
    this.#aliases = aliases;
  }

  /** The class that a name or an alias stands for. */
  fullName(name: string, location: Location): string {
    const meant = this.#aliases.inName(name, location)?.trim() ?? name;
    return this.#model.classNames?.includes(meant) ? meant : (FULL_NAMES.get(meant) ?? meant);
  }

  /** Takes a full name. */
  find(name: string): ClassTest | undefined {
    return this.#model.classTest(name) ?? COMMON.get(name);
  }

  test(name: string, location: Location): ClassTest {
    const fullName = this.fullName(name, location);
    const test = this.find(fullName);
    if (test) return test;
    const own = this.#model.classNames ?? [];
    const known = [...this.#aliases.own.keys(), ...this.#aliases.ofModel.keys(), ...own, ...FULL_NAMES.keys(), ROOT];
    const examples = own.length > 0 ? `use one of its classes, such as ${own.slice(0, 3).join(", ")}, or ` : "";
    const fix = suggest(
      fullName,
      known.filter((other) => other !== name),
      `${examples}set actf:model`,
    );
    const asTag = `tag.${fullName}`;
    const mayBeTag = /^[a-z][^.]*$/.test(fullName) && this.find(asTag) !== undefined;
    const summary = `the model ${this.#modelName} has no class ${fullName}`;
    throw mistake(location, summary, mayBeTag ? `for the elements of that name, write ${asTag}; or, ${fix}` : fix);
  }

  /** A constant such as `org.w3c.dom.Node.TEXT_NODE`, whose class may be given by an alias. */
  constant(name: string, location: Location): unknown {
    const field = lastPart(name);
    if (field === name) return undefined;
    const className = this.fullName(name.slice(0, -field.length - 1), location);
    return this.#model.constant?.(className, field) ?? CONSTANTS.get(`${className}.${field}`);
  }
}

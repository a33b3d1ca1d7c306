import { BundleError } from "bundlehost";
import { parseYaml } from "bundlehost/files";
import {
  defineScalarTag,
  FAILSAFE_SCHEMA,
  load,
  mergeTag,
  NOT_RESOLVED,
  type ScalarTagDefinition,
  YAMLException,
} from "js-yaml";

function plainScalar(
  name: string,
  firstCharacters: string[],
  resolve: (source: string) => unknown,
): ScalarTagDefinition {
  return defineScalarTag(`tag:yaml.org,2002:${name}`, {
    implicit: true,
    implicitFirstChars: firstCharacters,
    resolve,
    identify: () => false,
  });
}

// Codes such as 01, 1.10, TRUE and NULL must survive, so a scalar stays text unless it would print back the same.
const schema = FAILSAFE_SCHEMA.withTags(
  plainScalar("null", ["", "~", "n"], (source) => (/^(|~|null)$/.test(source) ? null : NOT_RESOLVED)),
  plainScalar("bool", ["t", "f"], (source) => (/^(true|false)$/.test(source) ? source === "true" : NOT_RESOLVED)),
  plainScalar("float", [..."-0123456789"], (source) => {
    const printed = source.replace(/\.0?e/, "e");
    return Number.isFinite(Number(printed)) && String(Number(printed)) === printed ? Number(printed) : NOT_RESOLVED;
  }),
  mergeTag,
);

const MAX_DEPTH = 100;
/** How many times its own length a text may grow when its aliases are written out. */
const MAX_GROWTH = 100;

/** YAML or JSON as plain values. This parser is the quick one; the host's explains in plain words what it refuses. */
export function parseValues(text: string, file: string): unknown {
  let value: unknown;
  try {
    value = load(text, { schema, maxDepth: MAX_DEPTH });
  } catch (error) {
    if (parseYaml(text, file).value === null) return null;
    const line = error instanceof YAMLException && error.mark ? error.mark.line + 1 : undefined;
    throw new BundleError("ITEMS_INVALID", "this cannot be read as YAML", {
      location: { file, line },
      reason: error instanceof YAMLException ? error.reason : undefined,
      fix: "write plain lists, keys and values here, and put odd text in 'single quotes'",
    });
  }
  if (text.includes("*") && remainder(value, text.length * MAX_GROWTH, 0) < 0) {
    throw new BundleError("ITEMS_TOO_LARGE", `its aliases stand for over ${MAX_GROWTH} times its own size`, {
      location: { file, line: 1 },
      fix: "use fewer aliases inside what other aliases repeat",
    });
  }
  return value;
}

/** What is left of a budget of characters after a value; it stops counting below 0. */
function remainder(value: unknown, budget: number, depth: number): number {
  if (typeof value !== "object" || value === null) return budget - String(value).length - 1;
  let left = depth > MAX_DEPTH ? -1 : budget - 1;
  for (const [key, child] of Object.entries(value)) {
    if (left < 0) break;
    left = remainder(child, left - key.length, depth + 1);
  }
  return left;
}

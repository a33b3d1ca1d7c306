import { parseYaml } from "bundlehost/files";
import { defineScalarTag, FAILSAFE_SCHEMA, load, mergeTag, NOT_RESOLVED } from "js-yaml";

function plainScalar(name: string, firstCharacters: string[], resolve: (source: string) => unknown) {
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

/** YAML or JSON as plain values. The quick parser reads; the one that knows positions explains what it refuses. */
export function parseValues(text: string, file: string): unknown {
  try {
    return load(text, { schema, maxAliases: 0 });
  } catch {
    // This throws for a mistake, and for aliases that expand beyond reason.
    const checked = parseYaml(text, file, { exactNumbers: true });
    try {
      return load(text, { schema });
    } catch {
      return checked.value;
    }
  }
}

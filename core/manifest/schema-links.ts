import type { YamlPath } from "../files/yaml.js";
import { childOf, type Data, isData, toPointer } from "./data.js";
import { follow, walkSchema } from "./schema-tree.js";

const LINKS = ["$ref", "$dynamicRef", "$recursiveRef"];
const NAMES = ["$id", "$anchor", "$dynamicAnchor", "$recursiveAnchor"];

export function fragmentOf(path: YamlPath): string {
  return `#${toPointer(path).split("/").map(encodeURIComponent).join("/")}`;
}

/**
 * Rewrites each link as a pointer from the root. The compiler overflows its stack on a `$ref` beside an `$id`, and takes
 * most `$dynamicRef`s for the root. A schema is left as it is if a link's target depends on the way that leads to it.
 */
export function flattenLinks(root: Data): void {
  const paths = new Map(walkSchema(root));
  const parts = [...paths.keys()].filter(isData);
  const links = parts.flatMap((part) =>
    LINKS.filter((keyword) => keyword in part).map((keyword) => ({
      part,
      keyword,
      to: targetOf(root, parts, part, keyword),
    })),
  );
  if (!links.every(({ to }) => typeof to === "boolean" || paths.has(to))) return;
  for (const part of parts) for (const keyword of [...LINKS, ...NAMES]) delete part[keyword];
  for (const { part, to } of links) {
    const link = isData(to) && { $ref: fragmentOf(paths.get(to) as YamlPath) };
    if (link && !("$ref" in part)) Object.assign(part, link);
    else part.allOf = [...((part.allOf ?? []) as unknown[]), link || to];
  }
}

function targetOf(root: Data, parts: readonly Data[], from: Data, keyword: string): unknown {
  const written = follow(root, from, from[keyword]);
  if (keyword === "$ref") return written;
  const isDynamic = keyword === "$dynamicRef";
  const [anchor, name] = isDynamic
    ? ["$dynamicAnchor", String(from[keyword]).split("#")[1] ?? ""]
    : ["$recursiveAnchor", true];
  if (childOf(written, anchor) !== name) return written;
  // The outermost part with that anchor wins, and every way begins at the root.
  const outermost = isDynamic ? follow(root, root, `#${name}`) : root;
  if (childOf(outermost, anchor) === name) return outermost;
  return parts.filter((part) => part[anchor] === name).length === 1 ? written : undefined;
}

import type { HostView } from "bundlehost.console";

const STYLES: Readonly<Record<string, string>> = {
  waiting: "stroke:#b7791f,stroke-width:2px",
  failed: "stroke:#c53030,stroke-width:2px",
  missing: "stroke:#c53030,stroke-dasharray:4 3",
};

/** A flowchart of what each bundle requires: bundles by solid arrows, services by dotted ones. */
export function mermaid({ bundles, dependencies }: HostView): string {
  const lines = bundles.map(({ id, name, version, condition }) => {
    const note = condition === "running" ? "" : ` (${condition})`;
    return `b${id}[${quoted(`${name} ${version}${note}`)}]${condition in STYLES ? `:::${condition}` : ""}`;
  });
  const missing = new Map<string, string>();
  const missingNode = (what: string): string => {
    if (!missing.has(what)) missing.set(what, `m${missing.size}`);
    return missing.get(what) as string;
  };
  const arrows = dependencies
    .filter(({ kind }) => kind !== "use")
    .map(({ from, to, kind, on }) => {
      const target = to === undefined ? missingNode(on) : `b${to}`;
      return `b${from} ${kind === "service" ? `-.->|${quoted(on)}|` : "-->"} ${target}`;
    });
  for (const [what, id] of missing) lines.push(`${id}[${quoted(`${what} (missing)`)}]:::missing`);
  const styles = Object.entries(STYLES).map(([name, style]) => `classDef ${name} ${style}`);
  return ["flowchart LR", ...lines, ...arrows, ...styles].join("\n  ");
}

/** Mermaid reads HTML and Markdown in a label, so all but plain characters become its numeric entities. */
function quoted(text: string): string {
  return `"${text.replace(/[^\p{L}\p{N} .()^/=+-]/gu, (character) => `#${character.codePointAt(0)};`)}"`;
}

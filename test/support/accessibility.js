import { join } from "node:path";
import { createHost } from "bundlehost";
import { root, tempFolder } from "./index.js";

export const accessibilityRules = join(root, "examples/accessibility/rules.xml");

/**
 * What the accessibility rulebase finds in these pages, a line for each failure. Call it inside a test.
 *
 * @example
 * expect(await accessibilityFailures({ home: await response.text() })).toEqual([]);
 */
export async function accessibilityFailures(pages) {
  const host = createHost({ bundles: [join(root, "manifests/actf.yaml")] });
  const folder = tempFolder(Object.fromEntries(Object.values(pages).map((html, index) => [`${index}.html`, html])));
  const lines = [];
  try {
    await host.start();
    for (const [index, name] of Object.keys(pages).entries()) {
      const file = join(folder, `${index}.html`);
      const failures = await host.services.use("actf.engine", (actf) => actf.validateFile(accessibilityRules, file));
      lines.push(...failures.map(({ message, location }) => `${name}:${location.line} ${message} (${location.path})`));
    }
  } finally {
    await host.stop();
  }
  return lines;
}

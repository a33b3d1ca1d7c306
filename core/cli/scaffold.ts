import { dirname, isAbsolute, join, relative, sep } from "node:path";
import { manifestsIn } from "../deploy/neighbours.js";
import { findInNodeModules } from "../deploy/paths.js";
import { packagePath } from "./hosting.js";

export const TEST_FILE = "bundle.test.mjs";

/** The files of a new bundle. `home` is the package's folder. The manifest comes last, for a host that is watching. */
export function scaffold(name: string, folder: string, home: string): Record<string, string> {
  const service = `${name}.greeter`;
  const from = (path: string): string => {
    const way = relative(folder, path).replaceAll(sep, "/");
    return way.startsWith("../") || isAbsolute(way) ? way : `./${way}`;
  };
  return {
    "api.ts": api(name, service),
    "activator.ts": ACTIVATOR,
    [TEST_FILE]: test(service),
    "tsconfig.json": tsconfig(folder, home, from),
    "bundle.yaml": manifest(name, service, from(join(home, "manifests/bundle.schema.json"))),
  };
}

/** Quotes what YAML would not read as that text. */
const yamlText = (text: string): string =>
  /^(?!(?:true|false|null)$)\p{L}/iu.test(text) ? text : JSON.stringify(text);

const manifest = (name: string, service: string, schema: string): string => `# yaml-language-server: $schema=${schema}
name: ${yamlText(name)}
version: 1.0.0
activator: ./activator.ts
exports: ./api.ts
# Bundles whose exports this one imports:
# requires:
#   bundlehost.http: ^1.0.0
services:
  provides: [${yamlText(service)}]
config:
  type: object
  properties:
    greeting: { type: string, default: Hello }
`;

const api = (
  name: string,
  service: string,
): string => `// What a bundle that requires this one gets from: import "${name}"
import { token } from "bundlehost";

export interface Greeter {
  greet(who: string): string;
}

export const Greeter = token<Greeter>("${service}");
`;

const ACTIVATOR = `import type { BundleContext } from "bundlehost";
import { Greeter } from "./api.js";

export default {
  start({ config, services, log }: BundleContext<{ greeting: string }>): void {
    const greeter: Greeter = { greet: (who) => \`\${config.greeting}, \${who}!\` };
    services.register(Greeter, greeter);
    log.info(greeter.greet("world"));
  },
};
`;

const test = (service: string): string => `import assert from "node:assert/strict";
import { test } from "node:test";
import { assertNoLeaks, assertSurvivesReload, startBundle } from "bundlehost/testing";

const folder = new URL(".", import.meta.url);
const exercise = ({ services }) => services.use("${service}", (greeter) => greeter.greet("Ann"));

test("it greets as configured", async (t) => {
  const running = await startBundle(folder, { config: { greeting: "Hi" } });
  t.after(running.stop);
  assert.match(await exercise(running), /Hi.*Ann/);
});

test("it leaves nothing behind", () => assertNoLeaks(folder, { exercise }));

test("it survives a reload", () => assertSurvivesReload(folder, { exercise }));
`;

function tsconfig(folder: string, home: string, from: (path: string) => string): string {
  const paths = new Map([
    ["bundlehost", join(home, "dist/types/index.d.ts")],
    ["bundlehost/*", join(home, "dist/types/*/index.d.ts")],
    ["bundlehost.*", join(home, "bundles/*/api.ts")],
  ]);
  for (const { name, folder: other, exports } of manifestsIn(dirname(folder))) {
    if (other && exports) paths.set(name, join(other, exports));
  }
  paths.set("*", join(dirname(folder), "*/api.ts"));
  // Where a package manager keeps our dependencies out of the bundle's sight, Node's types need pointing at.
  const hidden = findInNodeModules(folder, "@types/node")
    ? undefined
    : findInNodeModules(packagePath(""), "@types/node");
  const entries = [...paths].map(([name, path]) => `      ${JSON.stringify(name)}: [${JSON.stringify(from(path))}]`);
  return `// For editors and tsc; the host does not read it.
{
  "compilerOptions": {
    "target": "es2023",
    "lib": ["es2023", "esnext.disposable"],
    "module": "preserve",
    "types": ["node"],${hidden ? `\n    "typeRoots": [${JSON.stringify(from(dirname(hidden)))}],` : ""}
    "strict": true,
    "experimentalDecorators": true,
    "isolatedModules": true,
    "skipLibCheck": true,
    "noEmit": true,
    // The exports of required bundles. "*" finds one beside this whose folder has the bundle's name.
    "paths": {
${entries.join(",\n")}
    }
  }
}
`;
}

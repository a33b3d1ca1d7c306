import { dirname, isAbsolute, join, relative, sep } from "node:path";
import { manifestsIn } from "../deploy/neighbours.js";
import { findInNodeModules } from "../deploy/paths.js";
import type { SharedModule } from "../loader/types.js";
import { isBundleName } from "../manifest/keys.js";
import { packagePath } from "./hosting.js";

export const TEST_FILE = "bundle.test.mjs";

/** The files of a new bundle. `home` is the package's folder. The manifest comes last, for a host that is watching. */
export function scaffold(
  name: string,
  folder: string,
  home: string,
  shared: readonly SharedModule[],
): Record<string, string> {
  const service = `${name}.greeter`;
  const from = (path: string): string => {
    const way = relative(folder, path).replaceAll(sep, "/");
    return way.startsWith("../") || isAbsolute(way) ? way : `./${way}`;
  };
  return {
    "api.ts": api(name, service),
    "activator.ts": ACTIVATOR,
    [TEST_FILE]: test(
      service,
      shared.map(({ name, file }) => [name, from(file as string)]),
    ),
    "tsconfig.json": tsconfig(folder, home, from, shared),
    "bundle.yaml": manifest(name, service, from(join(home, "manifests/bundle.schema.json")), shared),
  };
}

/** Quotes what YAML would not read as that text. */
const yamlText = (text: string): string =>
  /^(?!(?:true|false|null)$)\p{L}/iu.test(text) ? text : JSON.stringify(text);

function requires(shared: readonly SharedModule[]): string {
  const versioned = shared.filter(({ name, version }) => version && isBundleName(name));
  if (versioned.length === 0)
    return "# Bundles whose exports this one imports:\n# requires:\n#   bundlehost.http: ^1.0.0";
  const lines = versioned.map(({ name, version }) => `  ${yamlText(name)}: ^${version}`);
  return `# The app's modules that it was made for, and the bundles whose exports it imports:\nrequires:\n${lines.join("\n")}`;
}

const manifest = (
  name: string,
  service: string,
  schema: string,
  shared: readonly SharedModule[],
): string => `# yaml-language-server: $schema=${schema}
name: ${yamlText(name)}
version: 1.0.0
activator: ./activator.ts
exports: ./api.ts
${requires(shared)}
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

function test(service: string, shared: readonly (readonly [name: string, path: string])[]): string {
  const entries = shared.map(
    ([name, path]) => `  ${JSON.stringify(name)}: new URL(${JSON.stringify(encodeURI(path))}, folder),\n`,
  );
  const [declaration, option] =
    shared.length > 0 ? [`const shared = {\n${entries.join("")}};\n`, "shared, "] : ["", ""];
  return `import assert from "node:assert/strict";
import { test } from "node:test";
import { assertNoLeaks, assertSurvivesReload, startBundle } from "bundlehost/testing";

const folder = new URL(".", import.meta.url);
${declaration}const exercise = ({ services }) => services.use("${service}", (greeter) => greeter.greet("Ann"));

test("it greets as configured", async (t) => {
  const running = await startBundle(folder, { ${option}config: { greeting: "Hi" } });
  t.after(running.stop);
  assert.match(await exercise(running), /Hi.*Ann/);
});

test("it leaves nothing behind", () => assertNoLeaks(folder, { ${option}exercise }));

test("it survives a reload", () => assertSurvivesReload(folder, { ${option}exercise }));
`;
}

function tsconfig(
  folder: string,
  home: string,
  from: (path: string) => string,
  shared: readonly SharedModule[],
): string {
  const paths = new Map([
    ["bundlehost", join(home, "dist/types/index.d.ts")],
    ["bundlehost/*", join(home, "dist/types/*/index.d.ts")],
    ["bundlehost.*", join(home, "bundles/*/api.ts")],
  ]);
  for (const { name, folder: other, exports } of manifestsIn(dirname(folder))) {
    if (other && exports) paths.set(name, join(other, exports));
  }
  // tsc finds an installed package by itself, with its types.
  for (const { name, file } of shared) if (file && !findInNodeModules(folder, name)) paths.set(name, file);
  paths.set("*", join(dirname(folder), "*/api.ts"));
  // Where a package manager keeps our dependencies out of the bundle's sight, Node's types need pointing at.
  const hidden = findInNodeModules(folder, "@types/node")
    ? undefined
    : findInNodeModules(packagePath(""), "@types/node");
  const entries = [...paths].map(([name, path]) => `      ${JSON.stringify(name)}: [${JSON.stringify(from(path))}]`);
  return `// For editors and tsc. The host runs the bundle without it too.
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

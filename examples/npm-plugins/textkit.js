import { existsSync, readFileSync } from "node:fs";
import { text } from "node:stream/consumers";
import { BundleError, createHost } from "bundlehost";

/** The plugins among the dependencies of the project in the working folder. */
function installedPlugins() {
  const project = existsSync("package.json") ? JSON.parse(readFileSync("package.json", "utf8")) : {};
  const names = Object.keys({ ...project.dependencies, ...project.devDependencies });
  return names.filter((name) => /^(@[^/]+\/)?textkit-plugin-/.test(name));
}

function complain(error) {
  console.error(error instanceof BundleError ? error.message : error);
  process.exitCode = 1;
}

/** From the manifests alone, so no plugin's code is loaded. */
function listFilters(host) {
  for (const { descriptor } of host.bundles()) {
    const filters = descriptor.services.provides.filter((name) => name.startsWith("filter."));
    for (const name of filters) console.log(`${name.slice("filter.".length)}\t${descriptor.label}`);
  }
}

async function applyFilters(host, names) {
  let result = await text(process.stdin);
  for (const name of names) result = await host.services.use(`filter.${name}`, (filter) => filter(result));
  process.stdout.write(result);
}

const names = process.argv.slice(2);
const host = createHost({ bundles: installedPlugins().map((name) => `npm:${name}`) });
host.on("error", complain);
try {
  await host.start();
  if (names.length === 0) listFilters(host);
  else await applyFilters(host, names);
} catch (error) {
  complain(error);
} finally {
  await host.stop();
}

import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { createHost } from "bundlehost";

const { values, positionals } = parseArgs({ options: { locale: { type: "string" } }, allowPositionals: true });
const [query = "", ...words] = positionals;

const host = createHost({ bundles: [fileURLToPath(new URL("bundles", import.meta.url))], locale: values.locale });
host.on("error", (error) => console.error(error.message));
await host.start();

try {
  await host.services.use("palette", async (palette) => {
    const matches = palette.search(query);
    if (matches.some(({ id }) => id === query)) console.log(await palette.run(query, words.join(" ")));
    else for (const { id, group, title } of matches) console.log(`${id.padEnd(7)} ${group}: ${title}`);
    if (matches.length === 0) console.log(`No command matches "${query}".`);
  });
  const loaded = host.bundles().filter(({ descriptor }) => descriptor.activated);
  console.log(`\nCode loaded: ${loaded.map(({ name }) => name).join(", ")}`);
} finally {
  await host.stop();
}

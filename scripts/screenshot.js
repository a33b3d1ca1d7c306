// Takes docs/images/console.png (the default host, beside a few bundles of which four are faulty) and registry.png.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { createHost } from "bundlehost";
import { launchBrowser } from "../test/support/browser.js";
import { root } from "../test/support/index.js";

const token = crypto.randomUUID();
const data = mkdtempSync(join(tmpdir(), "bundlehost-screenshot-"));
const pause = (milliseconds) => `await new Promise((resolve) => setTimeout(resolve, ${milliseconds}));`;
/** By name: a label, the body of its service, and more of its start. */
const PLUGINS = {
  "acme.invoices": ["Invoices", `${pause(5)} if (call % 8 === 0) throw new Error("no such invoice");`],
  "acme.rates": ["Exchange rates", pause(400)],
  "acme.report": ["Monthly report", "if (call === 10) for (const end = Date.now() + 600; Date.now() < end; );"],
  "acme.webhooks": ["Webhooks", pause(2), 'createServer().listen(0, "127.0.0.1").unref();'],
  "acme.cart": ["Shopping cart", pause(1)],
  "acme.images": ["Thumbnails", pause(10)],
  "acme.search": ["Product search", pause(5)],
};
for (const [name, [label, body, start = ""]] of Object.entries(PLUGINS)) {
  const folder = join(data, "plugins", name);
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "bundle.yaml"), JSON.stringify({ name, label, version: "1.0.0", activator: "main.js" }));
  writeFileSync(
    join(folder, "main.js"),
    `import { createServer } from "node:net";
    export function start({ services }) { ${start} services.register("${name}", async (call) => { ${body} }); }`,
  );
}
const host = createHost({
  bundles: [join(root, "manifests/default.yaml"), join(data, "plugins")],
  metrics: true,
  config: { "bundlehost.http": { port: 0 }, "bundlehost.console": { token } },
  data,
});
const browser = await launchBrowser();
try {
  await host.start();
  host.on("error", () => {});
  await host.bundle("acme.webhooks").update();
  const until = Date.now() + 10_000;
  const keepCalling = async (name) => {
    for (let call = 1; Date.now() < until; call++)
      await host.services
        .use(name, (run) => run(call))
        .catch(() => {})
        .then(() => delay(20));
  };
  await Promise.all(Object.keys(PLUGINS).map(keepCalling));
  const page = await browser.newPage({ viewport: { width: 1320, height: 790 } });
  await page.goto(`${host.services.get("http.server").url}/console?token=${token}`);
  await page.getByText("a server still listens").waitFor();
  await page.screenshot({ path: join(root, "docs/images/console.png") });
  await page.goto(`${host.services.get("http.server").url}/item/material-code`);
  await page.screenshot({ path: join(root, "docs/images/registry.png") });
} finally {
  await browser.close();
  await host.stop();
  rmSync(data, { recursive: true });
}

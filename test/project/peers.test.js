// Holds the README's comparison to what the peers do, at the versions in the lockfile.
import { PluginRegistry, Token } from "@lumino/coreutils";
import avvio from "avvio";
import { createHost } from "bundlehost";
import { Context } from "cordis";
import { expect, onTestFinished, test } from "vitest";
import { readPage } from "../../scripts/markdown.js";
import { turn } from "../support/bundles.js";
import { deferred } from "../support/index.js";

/** Each makes a running host, in its own way. A plugin is `{ start, stop }`, and `start` gives its service. */
const HOSTS = {
  async bundlehost() {
    const host = createHost();
    onTestFinished(() => host.stop());
    await host.start();
    const definition = ({ start, stop }) => ({
      name: "plugin",
      version: "1.0.0",
      activator: { start: ({ services }) => void services.register("service", start()), stop },
    });
    return {
      add: async (plugin) => (await host.install(definition(plugin))).start(),
      replace: (plugin) => host.bundle("plugin").update(definition(plugin)),
      call: () => host.services.use("service", (service) => service()),
    };
  },
  async Cordis() {
    const app = new Context();
    await app.start();
    let fork;
    const use = ({ start, stop }) => ({
      apply(context) {
        context.set("service", start());
        if (stop) context.on("dispose", stop);
      },
    });
    const add = async (plugin) => {
      fork = app.plugin(use(plugin));
      await app.events.flush();
    };
    return {
      add,
      replace: async (plugin) => fork.dispose() && add(plugin),
      call: async () => app.get("service")(),
    };
  },
  async Lumino() {
    const registry = new PluginRegistry();
    let token;
    const add = ({ start, stop = () => {} }) => {
      token = new Token("service");
      registry.registerPlugin({ id: "plugin", provides: token, activate: start, deactivate: stop });
      return registry.activatePlugin("plugin");
    };
    return {
      add,
      async replace(plugin) {
        await registry.deactivatePlugin("plugin");
        registry.deregisterPlugin("plugin");
        await add(plugin);
      },
      call: async () => (await registry.resolveRequiredService(token))(),
    };
  },
  async avvio() {
    const app = avvio({});
    await app.ready();
    let service;
    const add = async ({ start }) => {
      app.use(async () => {
        service = start();
      });
      await app.ready();
    };
    return { add, replace: add, call: async () => service() };
  },
};

const giving = (answer) => ({ start: () => () => answer });

const ROWS = {
  async "Replaces a plugin while the app runs"({ add, replace, call }) {
    await add(giving("old"));
    await replace(giving("new"));
    return (await call()) === "new";
  },
  async "Lets calls in flight end before it stops the old one"({ add, replace, call }) {
    const [began, release] = [deferred(), deferred()];
    let isStopped = false;
    const service = async () => {
      began.resolve();
      await release.promise;
      return !isStopped;
    };
    const stop = () => {
      isStopped = true;
    };
    await add({ start: () => service, stop });
    const answer = call();
    await began.promise;
    const replaced = replace(giving("new"));
    await turn();
    release.resolve();
    await replaced;
    return answer;
  },
  async "Brings the old one back if the new one fails"({ add, replace, call }) {
    await add(giving("old"));
    const start = () => {
      throw new Error("broken");
    };
    await replace({ start }).catch(() => {});
    return (await call()) === "old";
  },
};

test.each(Object.keys(ROWS))("%s", async (row) => {
  const { text } = readPage("README.md");
  const cells = [];
  for (const start of Object.values(HOSTS))
    cells.push((await ROWS[row](await start()).catch(() => false)) ? "yes" : "no");
  expect(text).toMatch(new RegExp(`^\\| \\| ${Object.keys(HOSTS).join(".*")}`, "m"));
  expect(text).toContain(`| ${row} | ${cells.join(" | ")} |`);
});

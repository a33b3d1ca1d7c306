import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createHost } from "bundlehost";
import { writeFiles } from "./index.js";

/** An activator that notes its start in the service `journal`, and provides the value of `expression` under its name. */
export function activator(expression, imports = "") {
  return `${imports}
export default {
  start(context) {
    const value = ${expression};
    context.services.find("journal")?.push(context.bundle.name + " " + value);
    context.services.register(context.bundle.name, { value });
  },
};
`;
}

export const THROWS = 'export default { start() { throw new Error("broken on purpose"); } };';

export function manifest(name, { version = "1.0.0", more = "" } = {}) {
  return `name: ${name}\nversion: ${version}\nactivator: ./main.ts\n${more}\n`;
}

/** The files of a bundle that provides `value`, for `writeFiles`. */
export function bundle(folder, name, value, options) {
  return {
    [`${folder}/bundle.yaml`]: manifest(name, options),
    [`${folder}/main.ts`]: activator(JSON.stringify(value)),
  };
}

/** A folder of files, and hosts on it. It takes the test's context, so that tests that mostly wait can run at once. */
export class Scene {
  errors = [];
  journal = [];
  #hosts = [];

  constructor({ onTestFinished }, files = {}) {
    this.folder = realpathSync(mkdtempSync(join(tmpdir(), "bundlehost-test-")));
    this.write(files);
    onTestFinished(async () => {
      for (const host of this.#hosts) await host.stop();
      rmSync(this.folder, { recursive: true, force: true });
    });
  }

  get codes() {
    return this.errors.map(({ code }) => code);
  }

  path = (path) => join(this.folder, path);

  write(files) {
    writeFiles(this.folder, files);
  }

  remove(path) {
    rmSync(this.path(path), { recursive: true });
  }

  /** Stops the last host, and starts another. `bundles` and `data` are relative to the folder. */
  async start({ bundles = ["plugins"], data, ...options } = {}) {
    await this.host?.stop();
    this.host = createHost({
      bundles: bundles.map(this.path),
      data: data && this.path(data),
      cache: false,
      ...options,
    });
    this.#hosts.push(this.host);
    this.host.services.register("journal", this.journal);
    this.host.on("error", (error) => this.errors.push(error));
    await this.host.start();
    return this.host;
  }

  /** Writes, and waits for the host to have dealt with it. */
  async save(files) {
    this.write(files);
    await this.host.settled();
  }

  value(name) {
    return this.host.services.find(name)?.value;
  }

  /** Waits on the host's events alone, so that it is the watcher that is tested: `settled()` looks for itself. */
  until(condition) {
    return new Promise((resolve) => {
      const check = () => {
        if (!condition()) return;
        for (const off of listeners) off();
        resolve();
      };
      const listeners = ["bundle", "error"].map((event) => this.host.on(event, check));
      check();
    });
  }

  async serves(name, value) {
    await this.until(() => this.value(name) === value);
    await this.host.settled();
  }
}

import "reflect-metadata";
import { cpSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { expect, test } from "vitest";
import { root, tempFolder } from "../../support/index.js";
import { bundleFiles, hostOf } from "../../support/loader.js";

test("the app's container may come from another copy of tsyringe", async () => {
  const app = tempFolder();
  for (const name of ["tslib", "tsyringe"]) {
    cpSync(join(root, "node_modules", name), join(app, "node_modules", name), { recursive: true });
  }
  const { container, delay, inject, injectable } = createRequire(join(app, "app.js"))("tsyringe");
  class Clock {
    now = 5;
  }
  class Pool {
    constructor(url, clock) {
      this.text = `${url} ${clock.now}`;
    }
  }
  inject("url")(Pool, undefined, 0);
  inject(delay(() => Clock))(Pool, undefined, 1);
  injectable()(Pool);
  container.registerInstance("url", "db").register("pool", Pool);

  const main = `import { component, inject as ours } from "bundlehost";
    import { delay, inject, injectable } from "tsyringe";
    @injectable() class Repo {
      constructor(@inject("pool") readonly pool: any, @inject(delay(() => Late)) readonly late: any) {}
    }
    @injectable() class Late { constructor(@inject("url") readonly url: string) {} }
    @component({ provides: "result" }) export class Result {
      seen: string[];
      constructor(repo: Repo, @ours.container own: any) {
        const repos = [repo, own.resolve(Repo), own.createChildContainer().resolve(Repo)];
        this.seen = repos.map(({ pool, late }) => pool.text + " " + late.url);
      }
    }`;
  const { host, errors } = await hostOf(bundleFiles("acme.a", { "main.ts": main }), { container });
  expect(await host.services.use("result", ({ seen }) => seen)).toEqual(Array(3).fill("db 5 db"));
  expect(errors).toEqual([]);
});

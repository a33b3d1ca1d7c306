import { BundleError, type Services } from "bundlehost";
import type { Actf, Checker, Failure, Options } from "./actf.js";
import { Directory } from "./directory.js";
import { Linker } from "./linker.js";
import type { Model } from "./model.js";
import { pointsOf } from "./points.js";
import { Run } from "./run.js";
import { Overrun, TimeLimit } from "./time-limit.js";

export class Engine implements Actf {
  readonly #services: Services;
  readonly #scriptTimeout: number;

  constructor(services: Services, scriptTimeout: number) {
    this.#services = services;
    this.#scriptTimeout = scriptTimeout;
  }

  validateFile(rulebase: string, file: string, options: Options = {}): Promise<Failure[]> {
    return this.#with(
      rulebase,
      options,
      (directory) => directory.modelForFile(file),
      async (checker, model) => {
        if (model.read) return checker.check(await model.read(file), file);
        throw new BundleError("ACTF_MODEL_UNKNOWN", `the model ${checker.model} reads no files`, {
          location: { file },
          fix: "name another in actf:model, or check its objects from code",
        });
      },
    );
  }

  validate(rulebase: string, root: unknown, options: Options = {}): Promise<Failure[]> {
    return this.#with(
      rulebase,
      options,
      (directory) => directory.modelForValue(root),
      (checker) => checker.check(root),
    );
  }

  prepare(rulebase: string, options: Options = {}): Promise<Checker> {
    return this.#with(
      rulebase,
      options,
      (directory) => directory.modelForValue({}),
      (checker) => checker,
    );
  }

  async #with<T>(
    file: string,
    options: Options,
    guessModel: (directory: Directory) => Promise<string>,
    work: (checker: Checker, model: Model) => T | Promise<T>,
  ): Promise<T> {
    const directory = new Directory(this.#services);
    try {
      const linker = new Linker(this.#services, directory, new TimeLimit(this.#scriptTimeout));
      const rulebase = await linker.link(
        file,
        async () => options.model ?? guessModel(directory),
        options.configurations,
      );
      const points = pointsOf(
        rulebase,
        options.point,
        (summary, fix) => new BundleError("ACTF_POINT_UNKNOWN", summary, { location: { file }, fix }),
      );
      const sessions = linker.rulebases.map(({ env }) => env.scripts);
      const check = (root: unknown, name?: string): Failure[] => {
        for (;;) {
          try {
            for (const scripts of sessions) scripts.start();
            return new Run(points, root, name).failures();
          } catch (error) {
            // Scripts that were stopped may have left their variables half changed.
            for (const scripts of sessions) scripts.reset();
            if (!(error instanceof Overrun)) throw error;
          }
        }
      };
      return await work({ model: rulebase.modelName, check }, rulebase.env.model);
    } finally {
      directory.close();
    }
  }
}

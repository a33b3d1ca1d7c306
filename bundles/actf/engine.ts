import { BundleError, type Services } from "bundlehost";
import type { Actf, ActfOptions, Checker, Failure } from "./actf.js";
import { Directory } from "./directory.js";
import { Linker } from "./linker.js";
import type { Model } from "./model.js";
import { pointsOf } from "./points.js";
import type { Point, Rulebase } from "./rulebase.js";
import { Run } from "./run.js";
import { Overrun, TimeLimit } from "./time-limit.js";
import { asBoolean } from "./values.js";

export class Engine implements Actf {
  readonly #services: Services;
  readonly #directory: Directory;
  readonly #scriptTimeout: number;

  constructor(services: Services, scriptTimeout: number) {
    this.#services = services;
    this.#directory = new Directory(services);
    this.#scriptTimeout = scriptTimeout;
  }

  async validateFile(rulebase: string, file: string, options: ActfOptions = {}): Promise<Failure[]> {
    const { checker, model } = await this.#link(rulebase, options, () => this.#directory.modelForFile(file));
    const failures = await this.#directory.holding(model, async () => {
      if (model.read) return checker.check(await model.read(file), file);
      throw new BundleError("ACTF_MODEL_UNKNOWN", `the model ${checker.model} reads no files`, {
        location: { file: rulebase },
        fix: "name another in actf:model, or check its objects from code",
      });
    });
    return failures ?? this.validateFile(rulebase, file, options);
  }

  async validate(rulebase: string, root: unknown, options: ActfOptions = {}): Promise<Failure[]> {
    const { checker, model } = await this.#link(rulebase, options, () => this.#directory.modelForValue(root));
    return (await this.#directory.holding(model, () => checker.check(root))) ?? this.validate(rulebase, root, options);
  }

  async prepare(rulebase: string, options: ActfOptions = {}): Promise<Checker> {
    return (await this.#link(rulebase, options, () => this.#directory.modelForValue({}))).checker;
  }

  async #link(
    file: string,
    options: ActfOptions,
    guessModel: () => Promise<string>,
  ): Promise<{ checker: Checker; model: Model }> {
    const linker = new Linker(this.#services, this.#directory, new TimeLimit(this.#scriptTimeout));
    const rulebase = await linker.link(file, async () => options.model ?? guessModel(), options.configurations);
    const unknown = (summary: string, fix: string): Error =>
      new BundleError("ACTF_POINT_UNKNOWN", summary, { location: { file }, fix });
    const points = pointsOf(rulebase, options.point, unknown);
    const enabled = linker.rulebases.filter(({ tag }) => asBoolean(tag.get("enable")) !== false);
    const checker: Checker = { model: rulebase.modelName, check: (root, name) => check(enabled, points, root, name) };
    return { checker, model: rulebase.env.model };
  }
}

function check(rulebases: readonly Rulebase[], points: readonly Point[], root: unknown, file?: string): Failure[] {
  for (;;) {
    try {
      for (const { env } of rulebases) env.scripts.start();
      return new Run(points, root, file).failures();
    } catch (error) {
      // Scripts that were stopped may have left their variables half changed.
      for (const { env } of rulebases) env.scripts.reset();
      if (!(error instanceof Overrun)) throw error;
    }
  }
}

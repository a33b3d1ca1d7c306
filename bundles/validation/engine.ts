import { setImmediate } from "node:timers/promises";
import { type BundleContext, BundleError } from "bundlehost";
import { type Catalogue, Catalogues } from "bundlehost.items";
import { Batch } from "./batch.js";
import { type PreparedCheck, prepareCheck } from "./check.js";
import { RuleFile } from "./rule-file.js";
import { readChecks } from "./rules.js";
import type { CheckResult, Rules, Validation, ValidationRequest, ValidationSummary } from "./validation.js";
import { VALIDATOR_PREFIX, type Validator, validator } from "./validator.js";

interface Compiled {
  readonly checks: readonly PreparedCheck[];
  readonly problems: BundleError[];
  readonly catalogue: Catalogue;
}

export class Engine implements Validation {
  readonly #context: BundleContext;

  constructor(context: BundleContext) {
    this.#context = context;
  }

  check(rules: Rules): Promise<BundleError[]> {
    return this.#compile([rules], async ({ problems }) => problems);
  }

  run(request: ValidationRequest, report: (results: readonly CheckResult[]) => unknown): Promise<ValidationSummary> {
    const counts = ({ authority }: Rules): boolean =>
      authority === undefined || request.authority === undefined || authority === request.authority;
    return this.#compile(request.rules.filter(counts), async ({ checks, problems, catalogue }) => {
      if (problems.length > 0) throw mistakes(problems);
      const summary = { items: 0, unreached: 0, results: 0, errors: 0, warnings: 0 };
      for await (const items of request.items ? [request.items] : request.source.batches()) {
        // A source in memory never waits, and a signal would not be heard.
        await setImmediate();
        request.signal?.throwIfAborted();
        const { results, unreached } = await new Batch(items, request, catalogue).run(checks);
        summary.items += items.length;
        summary.unreached += unreached;
        summary.results += results.length;
        for (const { passed, severity } of results) if (!passed) summary[`${severity}s`]++;
        await report(results);
      }
      return summary;
    });
  }

  validators(): Promise<{ name: string; description: string }[]> {
    const { services } = this.#context;
    const describe = (name: string): Promise<string> =>
      // One that cannot start is still listed; a rule that names it is told why.
      services.use(validator(name), ({ description }) => description ?? "").catch(() => "Its bundle does not start.");
    return Promise.all(this.#names().map(async (name) => ({ name, description: await describe(name) })));
  }

  /** Those registered now, and those that sleeping or reloading bundles promise. */
  #names(): string[] {
    const { services, host } = this.#context;
    const promised = host.bundles().flatMap((bundle) => bundle.descriptor.services.provides);
    const names = [...services.references().map(({ name }) => name), ...promised];
    return [...new Set(names.filter((name) => name.startsWith(VALIDATOR_PREFIX)))]
      .map((name) => name.slice(VALIDATOR_PREFIX.length))
      .sort();
  }

  /** Keeps every validator that the rules name from stopping until `use` is done. */
  async #compile<R>(rules: readonly Rules[], use: (compiled: Compiled) => Promise<R>): Promise<R> {
    const { services } = this.#context;
    const catalogue = await services.use(Catalogues, (catalogues) => catalogues.current());
    const files = rules.map((set) => new RuleFile(set));
    const vocabulary = { catalogue, validators: this.#names() };
    const read = files.flatMap((file) => readChecks(file, vocabulary));
    const held = new Map<string, Validator>();

    async function hold([name, ...others]: string[]): Promise<R> {
      if (name === undefined) return prepare();
      try {
        return await services.use(validator(name), (service) => {
          held.set(name, service);
          return hold(others);
        });
      } catch (error) {
        if (held.has(name) || !(error instanceof BundleError)) throw error;
        const check = read.find((candidate) => candidate.validator === name);
        check?.file.report(check.path, `${name} is installed, but does not run`, error.message);
        return hold(others);
      }
    }

    async function prepare(): Promise<R> {
      const checks: PreparedCheck[] = [];
      for (const check of read) {
        const service = held.get(check.validator);
        if (service) checks.push(await prepareCheck(check, service, catalogue));
      }
      return use({ checks, catalogue, problems: files.flatMap((file) => file.problems) });
    }

    return hold([...new Set(read.map((check) => check.validator))]);
  }
}

/** One error that tells them all. */
export function mistakes(problems: readonly BundleError[]): BundleError {
  const [first] = problems;
  if (first && problems.length === 1) {
    return new BundleError("RULE_INVALID", first.summary, {
      location: first.location,
      reason: first.reason,
      fix: first.fix,
    });
  }
  return new BundleError("RULE_INVALID", `the rules have ${problems.length} mistakes, so none was run`, {
    reason: problems.map(({ message }) => message).join("\n"),
  });
}

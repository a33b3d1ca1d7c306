import { BundleError } from "bundlehost";
import { causeOf } from "./mistake.js";
import type { Script, ScriptLanguage, ScriptSession } from "./services.js";
import type { TimeLimit } from "./time-limit.js";

/** What a script has in scope. */
export interface Variables {
  readonly thisComponent: unknown;
  readonly propValue: unknown;
  readonly matchedComponent: unknown;
}

export interface DeclaredScript extends Script {
  readonly name: string | undefined;
  readonly exec: boolean;
}

/** The scripts of one rulebase, and the session in which they run. */
export class Scripts {
  readonly #language: () => ScriptLanguage;
  readonly #limit: TimeLimit;
  readonly #declared: readonly DeclaredScript[];
  readonly #compiled = new Map<Script, () => unknown>();
  #session: ScriptSession | undefined;
  #used = false;

  /** `language` is asked for only if there is a script, so that other rulebases need none installed. */
  constructor(language: () => ScriptLanguage, declared: readonly DeclaredScript[], limit: TimeLimit) {
    this.#language = language;
    this.#declared = declared;
    this.#limit = limit;
    for (const script of declared) this.add(script, script.exec);
  }

  /** Checks a script's syntax. Every script comes here before the first is run. */
  add(script: Script, atStart = false): Script {
    const named = atStart ? undefined : this.named(script.code.replace(/;$/, ""));
    if (named && named !== script) return named;
    this.#language().check(script, atStart);
    this.#used = this.#limit.needed = true;
    return script;
  }

  named(name: string): Script | undefined {
    return this.#declared.find((script) => script.name === name);
  }

  /** Opens the session, unless it is open, and runs the scripts that are marked `exec`. */
  start(): void {
    if (this.#session || !this.#used) return;
    const session = this.#language().open();
    this.#session = session;
    for (const script of this.#declared) {
      if (script.name) session.set(script.name, (...args: unknown[]) => this.#call(script, args));
    }
    const atStart = this.#declared.filter((script) => script.exec);
    this.#limit.each(atStart, (script) => {
      try {
        this.#limit.run(script.location, () => session.execute(script));
      } catch (cause) {
        throw new BundleError("ACTF_SCRIPT_FAILED", `this script failed at the start: ${causeOf(cause)}`, {
          location: script.location,
          fix: 'correct it, or remove actf:exec="true" if it needs a component',
          cause,
        });
      }
    });
  }

  /** Forgets all that the scripts have done. */
  reset(): void {
    this.#session = undefined;
    this.#compiled.clear();
  }

  run(script: Script, variables: Variables): unknown {
    const session = this.#session as ScriptSession;
    session.set("thisComponent", variables.thisComponent);
    session.set("propValue", variables.propValue ?? null);
    session.set("matchedComponent", variables.matchedComponent);
    return this.#call(script, "name" in script ? [variables.propValue] : undefined);
  }

  variable(name: string): unknown {
    return this.#session?.get(name);
  }

  /** A named script that is one function gets `args`. */
  #call(script: Script, args: readonly unknown[] | undefined): unknown {
    const compiled = this.#compiled.get(script) ?? (this.#session as ScriptSession).compile(script);
    this.#compiled.set(script, compiled);
    return this.#limit.run(script.location, () => {
      const result = compiled();
      return args && typeof result === "function" ? result(...args) : result;
    });
  }
}

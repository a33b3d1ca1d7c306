import { types } from "node:util";
import { compileFunction, createContext, runInContext, Script as VmScript } from "node:vm";
import { BundleError } from "bundlehost";
import type { ScriptLanguage, ScriptSession } from "bundlehost.actf";

const FILENAME = "script";

export const javascript: ScriptLanguage = {
  check(script, atStart) {
    if (script.imports) {
      throw new BundleError("ACTF_INVALID", "actf:imports is for Java code, and this script is JavaScript", {
        location: script.location,
        fix: "remove it",
      });
    }
    const error = atStart
      ? syntaxError(() => new VmScript(script.code, { filename: FILENAME }))
      : asBody(script.code).error;
    if (!error) return;
    const offset = Number(new RegExp(`^${FILENAME}:(\\d+)`).exec(error.stack ?? "")?.[1] ?? 1) - 1;
    const { file, line = 1 } = script.location;
    throw new BundleError("ACTF_INVALID", "this script is not valid JavaScript", {
      location: offset === 0 ? script.location : { file, line: line + offset },
      reason: error.message,
      fix: "correct it; in XML, < and & are written &lt; and &amp; unless they are in <![CDATA[ ]]>",
    });
  },

  open(): ScriptSession {
    const globals: Record<string, unknown> = Object.create(null);
    // With a queue of its own, no promise of a script can go on running outside the time limit.
    const context = createContext(globals, { microtaskMode: "afterEvaluate" });
    return {
      execute: ({ code }) => void runInContext(code, context, { displayErrors: false }),
      compile({ code }) {
        const run = compileFunction(asBody(code).body, [], { parsingContext: context });
        return () => {
          const result = run();
          if (!types.isPromise(result)) return result;
          result.catch(() => {});
          throw new Error("it gives a promise, and a script cannot wait");
        };
      },
      set(name, value) {
        globals[name] = value;
      },
      // A top-level `const` is no property of the global object.
      get: (name) =>
        /^[A-Za-z_$][\w$]*$/.test(name)
          ? compileFunction(`try { return eval("${name}") } catch {}`, [], { parsingContext: context })()
          : undefined,
    };
  },
};

/** A script may be an expression, statements of which the last gives the result, or statements with `return`. */
function asBody(code: string): { body: string; error?: Error } {
  const expression = `return (${code.trimEnd().replace(/;$/, "")}\n)`;
  const error = syntaxError(() => compileFunction(code, [], { filename: FILENAME }));
  // An anonymous function or an object is an expression only; "a) || (b" must not pass for one.
  const isExpression = !syntaxError(() => compileFunction(expression)) && (!error || /^\s*(function\b|\{)/.test(code));
  if (isExpression) return { body: expression };
  if (error) return { body: code, error };
  return { body: syntaxError(() => new VmScript(code)) ? code : `return eval(${JSON.stringify(code)})` };
}

function syntaxError(compile: () => unknown): Error | undefined {
  try {
    compile();
    return undefined;
  } catch (error) {
    return error as Error;
  }
}

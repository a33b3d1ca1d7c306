import { BundleError } from "bundlehost";
import fc from "fast-check";
import { expect, test } from "vitest";
import { writeFiles } from "../../support/index.js";
import { bundleFiles, hostOf, providing } from "../../support/loader.js";

async function reloadable() {
  const { host, folder } = await hostOf(bundleFiles("acme.a", { "main.js": providing("[]") }));
  return async (source) => {
    writeFiles(folder, { "acme.a/main.js": source });
    await host.bundle("acme.a").update();
    return host.services.get("result");
  };
}

// Compiled code is laid out on the source's lines again, which must never change what it means.
test("any expression, however it is spread over lines, gives what Node gives", async () => {
  const gap = fc.constantFrom("", " ", "\n", "\r\n\n", " // it's `/\n", '/* " \n */');
  const spread = (...parts) =>
    fc
      .tuple(...parts.flatMap((part) => [typeof part === "string" ? fc.constant(part) : part, gap]))
      .map((all) => all.join(""));
  const { expression } = fc.letrec((tie) => {
    const inner = tie("expression");
    const leaf = fc.constantFrom(
      "n",
      "n++",
      "1.5e-7",
      ".5",
      "0xe",
      "'//\"`'",
      "/ ['/]\"/.source",
      "/= `/g.flags",
      "`a\n// b`",
      "'\u2028é'",
    );
    return {
      expression: fc.oneof(
        { maxDepth: 4 },
        leaf,
        spread("(", inner, ") ", fc.constantFrom("/ ", "+ ", "- ", "&&", ",", "<"), "(", inner, ")").map(
          (text) => `(${text})`,
        ),
        inner.map((text) => `\`a\n$\\{\${{ v: ${text} }.v} } \``),
        spread("(() => { return (", inner, "); })", "(", ")"),
        spread("(() => { try { throw (", inner, "); } catch (e) { return e; } })()"),
        spread("(function* () { yield (", inner, "); })()", ".", "next()", "?.", "value"),
        spread("({ return: (x) => x, async: 1 })", ".", "return", "(", inner, ")"),
        spread("new (class { static", "#p = 1; get ", "v() { if (n) / '/.test(n); return [...[", inner, "]]; } })().v"),
      ),
    };
  });
  const run = await reloadable();
  const property = fc.asyncProperty(fc.array(expression, { minLength: 8, maxLength: 8 }), async (expressions) => {
    const list = `[${expressions}]`;
    expect(await run(`let n = 1; ${providing(list)}`)).toEqual(new Function(`let n = 1; return ${list}`)());
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});

test("any text either runs, or gives an error with a code and the bundle's name", async () => {
  const piece = fc.constantFrom(
    ..."import export from * { } ( ) ` ${ / \" ' \\ \n \0 ; = . await a './main.js' default @ #! /* é".split(" "),
  );
  const run = await reloadable();
  const property = fc.asyncProperty(fc.array(piece, { maxLength: 10 }), async (pieces) => {
    const outcome = await run(`${pieces.join(" ")}${providing("[1]")}`).catch((error) => error);
    if (outcome instanceof BundleError) expect(outcome.bundle).toBe("acme.a");
    else expect(outcome).toEqual([1]);
  });
  await fc.assert(property, { seed: 1, numRuns: 200 });
});

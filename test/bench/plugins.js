// The plugin that the cases on disk load: an activator and a helper, as TypeScript or as the same code in JavaScript.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";

export function mainSource(n, answer, typed, extra = "") {
  const type = (text) => (typed ? text : "");
  return `import { format } from "./format.js";
${type("interface Context { services: { register(name: string, service: object): void } }")}
${extra}
export default class {
  start(context${type(": Context")})${type(": void")} {
    context.services.register("s${n}", { answer: ()${type(": number")} => ${answer}, greet: (who${type(": string")}) => format(who) });
  }
}
`;
}

export function writePlugin(parent, n, { typed = true, lazy = false } = {}) {
  const folder = join(parent, `p${n}`);
  const ending = typed ? "ts" : "js";
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, `main.${ending}`), mainSource(n, 0, typed));
  writeFileSync(
    join(folder, `format.${ending}`),
    `export const format = (who${typed ? ": string" : ""}) => "Hello " + who + " from ${n}";\n`,
  );
  const keys = [
    `name: p${n}`,
    "version: 1.0.0",
    "activator: ./main.ts",
    `services: { provides: [s${n}] }`,
    `activation: ${lazy ? "lazy" : "eager"}`,
  ];
  if (typed) writeFileSync(join(folder, "bundle.yaml"), `${keys.join("\n")}\n`);
  else writeFileSync(join(parent, "package.json"), '{ "type": "module" }');
  return folder;
}

/** Starts a plugin without a host, and gives its service. */
export function startByHand(module) {
  let registered;
  const register = (_name, service) => {
    registered = service;
  };
  new module.default().start({ services: { register } });
  return registered;
}

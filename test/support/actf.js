import { join } from "node:path";
import { createHost } from "bundlehost";
import { afterAll, beforeAll } from "vitest";
import { root, tempFolder } from "./index.js";

export const NAMESPACE = "http://www.eclipse.org/actf/validation";

/** A rulebase whose content begins on line 2. */
export const rulebase = (content, attributes = "") =>
  `<actf:rulebase xmlns:actf="${NAMESPACE}" ${attributes}>\n${content}\n</actf:rulebase>`;

export const ruleset = (content, attributes = "") => `<actf:ruleset ${attributes}>${content}</actf:ruleset>`;

export const metadata = ({ aliases, scripts }) =>
  `<actf:metadata>${aliases ? `<actf:aliases>${aliases}</actf:aliases>` : ""}${scripts ? `<actf:scripts>${scripts}</actf:scripts>` : ""}</actf:metadata>`;

export const alias = (name, value) => `<actf:alias actf:name="${name}" actf:value="${value}"/>`;

/** A rulebase with these rules for the root, all on line 2. */
export const onRoot = (rules, head = {}) => rulebase(metadata(head) + ruleset(`<Root>${rules}</Root>`));

export const messages = (failures) => failures.map(({ message }) => message);

/** One host for a whole test file. `files` are written beside the rulebase. */
export function sharedActf(config = {}) {
  const host = createHost({ bundles: [join(root, "manifests/actf.yaml")], config });
  beforeAll(() => host.start());
  afterAll(() => host.stop());
  const run = (rules, files, fn) => {
    const folder = tempFolder({ "rules.xml": rules, ...files });
    return host.services.use("actf.engine", (actf) => fn(actf, join(folder, "rules.xml"), folder));
  };
  return {
    host,
    check: (rules, value, { files, ...options } = {}) =>
      run(rules, files, (actf, file) => actf.validate(file, value, options)),
    checkFile: (rules, name, content, { files, ...options } = {}) =>
      run(rules, { [name]: content, ...files }, (actf, file, folder) =>
        actf.validateFile(file, join(folder, name), options),
      ),
  };
}

/** The error with which a promise rejects. */
export const rejection = (promise) =>
  promise.then(
    (value) => Promise.reject(new Error(`Expected an error, and got ${JSON.stringify(value)}`)),
    (error) => error,
  );

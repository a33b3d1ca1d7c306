import { createInterface } from "node:readline/promises";
import { askHost, type Request, runningHosts } from "../deploy/mailbox.js";
import { readRecord } from "../deploy/packages/record.js";
import { carryOut, type Outcome } from "../deploy/packages/requests.js";
import { parseSpec } from "../deploy/packages/spec.js";
import { BundleError, displayPath } from "../errors/bundle-error.js";
import { fullPath } from "../files/working-folder.js";
import type { Command, CommandCall } from "../host/command.js";
import { withStoppedHost } from "../host/survey.js";
import type { PackageChange, PackageOptions } from "../lifecycle/package-types.js";
import { packageHosting } from "./hosting.js";
import { printable } from "./output.js";
import { outcomeText, outdatedText, planText } from "./package-text.js";

export const HOST_OPTION = {
  "--host <manifest>": "the host manifest, for its data folder, lockfile, trusted keys and bundles",
};
const WHERE = {
  ...HOST_OPTION,
  "--lockfile <file>": "the lockfile, where no host manifest names it",
};
const CHANGING = {
  ...WHERE,
  "-y, --yes": "do not ask before applying the plan",
  "--dry-run": "show the plan, and change nothing",
};
const PACKAGE = { "<package>": "the package's name, or its bundle's" };

export const addCommand: Command = {
  description: "Fetch a bundle with npm, and install or upgrade it",
  arguments: { "<spec>": "a package, such as acme-weather@^2; or a path, a URL or a git address" },
  options: {
    "--sandbox": "run it in the sandbox, with only the permissions that you grant",
    "--no-sandbox": "trust a package that was sandboxed",
    "--allow-scripts": "let the install scripts of this package and its dependencies run",
    "--no-allow-scripts": "take that permission back",
    ...CHANGING,
  },
  run(call) {
    // A path is counted from here, not from where the host runs.
    const args = [parseSpec(call.args[0]).text];
    const { allowScripts, sandbox } = call.options as Record<string, boolean | undefined>;
    return change(call, { command: "add", args, scripts: allowScripts, sandbox });
  },
};

export const removeCommand: Command = {
  description: "Remove a bundle that was added with npm",
  arguments: PACKAGE,
  options: CHANGING,
  run: (call) => change(call, { command: "remove", args: call.args }),
};

export const upgradeCommand: Command = {
  description: "Upgrade added bundles to the newest versions in their ranges",
  arguments: { "[package...]": "the packages (default: all)" },
  options: { "--latest": "go to the latest versions, whatever the ranges", ...CHANGING },
  run: (call) => change(call, { command: "upgrade", args: call.args, latest: call.options.latest === true }),
};

export const rollbackCommand: Command = {
  description: "Return an added bundle to its previous version",
  arguments: PACKAGE,
  options: CHANGING,
  run: (call) => change(call, { command: "rollback", args: call.args }),
};

export const outdatedCommand: Command = {
  description: "List the added bundles that have newer versions",
  options: WHERE,
  async run(call) {
    const { json, stdout, signal } = call;
    const { outdated = [] } = await send(
      call,
      { command: "outdated", args: [] },
      { confirm: () => false, progress() {}, signal },
    );
    stdout.write(`${json ? JSON.stringify({ outdated }, undefined, 2) : printable(outdatedText(outdated))}\n`);
    return outdated.length > 0 ? 1 : 0;
  },
};

async function change(call: CommandCall, request: Request): Promise<number> {
  const { options, json, stdout, stderr, signal } = call;
  let declined: readonly PackageChange[] | undefined;
  const confirm = async (plan: readonly PackageChange[]): Promise<boolean> => {
    if (!json) stdout.write(`${printable(planText(plan))}\n`);
    const isWanted = !options.dryRun && (options.yes === true || json || (await agrees(call)));
    if (!isWanted) declined = plan;
    return isWanted;
  };
  const progress = (message: string): void => void (json || stderr.write(`${printable(message)}\n`));
  try {
    const outcome = await send(call, { ...request, isDryRun: options.dryRun === true }, { confirm, progress, signal });
    const text = json
      ? JSON.stringify({ applied: true, ...outcome }, undefined, 2)
      : printable(outcomeText(outcome, request));
    stdout.write(`${text}\n`);
    return outcome.bundles?.some(({ problem }) => problem) ? 1 : 0;
  } catch (error) {
    if (signal.aborted || (error as BundleError).code !== "PACKAGE_CANCELLED" || !(declined || options.dryRun))
      throw error;
    stdout.write(
      `${json ? JSON.stringify({ applied: false, changes: declined ?? [] }, undefined, 2) : "nothing was changed"}\n`,
    );
    return options.dryRun ? 0 : 1;
  }
}

/** To the host that runs on the data folder; or, if none does, to the folder itself. */
export async function send(
  call: CommandCall,
  given: Request,
  options: Required<PackageOptions>,
): Promise<Outcome & { running: boolean; data: string }> {
  const lockfile = typeof call.options.lockfile === "string" ? fullPath(call.options.lockfile) : undefined;
  const hosting = packageHosting(call.options);
  const { data } = hosting;
  const request = { ...given, lockfile };
  const isReading = request.command === "outdated" || request.command === "permissions";
  const isGranting = request.command === "grant" || request.command === "revoke";
  const [host, ...others] = runningHosts(data);
  if (others.length > 0 && !isReading && (isGranting || !readRecord(data)?.lockfile)) {
    throw new BundleError("DATA_FOLDER_SHARED", `${others.length + 1} hosts run on ${displayPath(data)}`, {
      reason: "the change would reach only one of them",
      fix: `stop all but one, or ${isGranting ? "put the grants in their host manifest" : "let them follow a lockfile"}`,
    });
  }
  const outcome = host
    ? ((await askHost(host, request, options)) as Outcome)
    : await withStoppedHost({ ...hosting, lockfile }, (manager) => carryOut(manager, request, options));
  return { running: host !== undefined, data, ...outcome };
}

/** Only a person at a terminal is asked. */
export async function agrees({ stdin, stdout, signal }: CommandCall, question = "Apply this?"): Promise<boolean> {
  if (!stdin.isTTY || !stdout.isTTY) return true;
  const terminal = createInterface({ input: stdin, output: stdout, terminal: false });
  const closed = new Promise<string>((resolve) => terminal.once("close", () => resolve("n")));
  const answer = await Promise.race([terminal.question(`${question} [Y/n] `, { signal }), closed]).catch(() => "n");
  terminal.close();
  return /^(y(es)?)?$/i.test(answer.trim());
}

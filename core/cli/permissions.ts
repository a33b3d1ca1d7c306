import type { PermissionCommand, SandboxedBundle } from "../deploy/permission-requests.js";
import type { Command, CommandCall } from "../host/command.js";
import { count, printable } from "./output.js";
import { agrees, HOST_OPTION, send } from "./packages.js";

const SOME = {
  "<bundle>": "a sandboxed bundle",
  "[permission...]": "a service, a hook, an origin, or storage (default: all)",
};

export const permissionsCommand: Command = {
  description: "Show what sandboxed bundles ask for, were granted and were denied",
  arguments: { "[bundle]": "one of them (default: all)" },
  options: HOST_OPTION,
  run: async (call) => print(call, await ask(call, "permissions", call.args)),
};

export const grantCommand: Command = {
  description: "Grant a sandboxed bundle what it asks for",
  arguments: SOME,
  options: { ...HOST_OPTION, "-y, --yes": "do not ask first" },
  async run(call) {
    if (!call.json && !call.options.yes && call.stdin.isTTY) {
      print(call, await ask(call, "permissions", call.args.slice(0, 1)));
      if (!(await agrees(call, `Grant ${call.args.slice(1).join(", ") || "all of this"}?`))) return 1;
    }
    return print(call, await ask(call, "grant", call.args));
  },
};

export const revokeCommand: Command = {
  description: "Take permissions from a sandboxed bundle, at once",
  arguments: SOME,
  options: HOST_OPTION,
  run: async (call) => print(call, await ask(call, "revoke", call.args)),
};

async function ask(
  call: CommandCall,
  command: PermissionCommand,
  args: readonly string[],
): Promise<readonly SandboxedBundle[]> {
  const { sandboxed = [] } = await send(
    call,
    { command, args },
    { confirm: () => true, progress() {}, signal: call.signal },
  );
  return sandboxed;
}

function print({ json, stdout }: CommandCall, bundles: readonly SandboxedBundle[]): number {
  const text = bundles.map(bundleText).join("\n\n") || "no bundle is sandboxed";
  stdout.write(`${json ? JSON.stringify({ bundles }, undefined, 2) : printable(text)}\n`);
  return 0;
}

function bundleText({ name, version, condition, problem, permissions }: SandboxedBundle): string {
  const lines = permissions.map(({ status, text, denials }) => {
    const label = status === "unasked" ? "not asked" : status;
    return `  ${label.padEnd(11)}${text}${denials > 0 ? ` (denied ${count(denials, "time")})` : ""}`;
  });
  const head = `${name} ${version} ${condition === "failed" ? `has failed: ${problem}` : `is ${condition}`}`;
  return [head, ...(lines.length > 0 ? lines : ["  it asks for nothing"])].join("\n");
}

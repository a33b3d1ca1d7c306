import { createInterface } from "node:readline";
import { Writable } from "node:stream";
import { BundleError, type Command, type CommandCall } from "bundlehost";
import type { Store } from "../contract/store.js";

/** Asks twice on a terminal, and shows nothing of what is typed. From a pipe, takes the first line. */
async function readPassword({ stdin, stderr, signal }: CommandCall): Promise<string> {
  const terminal = stdin.isTTY === true;
  const muted = new Writable({ write: (_chunk, _encoding, done) => done() });
  const reader = createInterface({ input: stdin, output: muted, terminal, historySize: 0, signal });
  reader.on("SIGINT", () => reader.close());
  const lines = reader[Symbol.asyncIterator]();
  async function ask(prompt: string): Promise<string> {
    if (terminal) stderr.write(prompt);
    const { value, done } = await lines.next();
    if (terminal) stderr.write("\n");
    if (!done) return value.replace(/^\ufeff/, "");
    throw new BundleError("PASSWORD_MISSING", "no password was given", {
      fix: "type it when asked, or pipe it in as one line",
    });
  }
  try {
    const password = await ask("Password: ");
    if (!terminal || (await ask("Once more: ")) === password) return password;
    throw new BundleError("PASSWORD_MISMATCH", "the two passwords differ", { fix: "run the command again" });
  } finally {
    reader.close();
  }
}

export function superuserCommand(store: Store): Command {
  return {
    description: "Make a superuser, or give one a new password; it is asked for, or read from standard input",
    arguments: { "<name>": "the name to log in with" },
    async run(call) {
      const account = await store.makeSuperuser(String(call.args[0]), await readPassword(call));
      const text = `${account.name} is a superuser, and can log in with that password.`;
      call.stdout.write(`${call.json ? JSON.stringify(account, null, 2) : text}\n`);
      return 0;
    },
  };
}

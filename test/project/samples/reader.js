// Follows a page of docs/learn/ as its reader would, block by block, in an empty folder.
//
// - A block that begins with a file's name is saved. JSON has no comments, so its name ends the line before the block.
// - An `sh` block is run, and must succeed.
// - In a `console` block, each `$` line is run. It must succeed, and print the lines below it.
// - A `console` block without `$` is the last output of the newest program left running. `^C` interrupts that program.
// - A `text` block is the next output of the first program left running.
import { mkdirSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { expect } from "vitest";
import { root, writeFiles } from "../../support/index.js";
import { execute, launchInShell } from "../../support/programs.js";
import { nameOf, project } from "./harness.js";

export const isLesson = (path) => path.startsWith("docs/learn/");

/** The pages' port. Each server takes a free one in its place. */
const PORT = "8080";
const LEFT_RUNNING = /\s+# leave it running$/;

/** npm links the workspaces and fetches nothing: bundlehost is this checkout, and other packages are its own. */
const SHELL = `exec 2>&1
npm() {
  case $1 in
    install) command npm install ;;
    ci) command npm "$@" ;;
    *) command npm "$@"; return ;;
  esac
  mkdir -p node_modules/.bin
  ln -s "$CHECKOUT" node_modules/bundlehost
  ln -s ../bundlehost/dist/cli.js node_modules/.bin/bundlehost
}
npx() { if [ "$1" = bundlehost ]; then shift; node node_modules/.bin/bundlehost "$@"; else "$@"; fi; }
curl() { command curl --silent --show-error --noproxy '*' "$@"; }
`;
const env = {
  CHECKOUT: root,
  PATH: [dirname(process.execPath), join(root, "node_modules/.bin"), process.env.PATH].join(delimiter),
  PORT: "0",
  npm_config_offline: "true",
  npm_config_audit: "false",
  npm_config_update_notifier: "false",
};

/** Matches these lines at any time of day, speed and port. `…` is any text, or on a line of its own any lines. */
function patternOf(lines) {
  const patternOfLine = (line) =>
    line
      .replace(/[^\w\s…:]/g, "\\$&")
      .replace(/^\d\d:\d\d:\d\d/, "[\\d:]{8}")
      .replace(/\d+ ms$/, "\\d+ ms")
      .replaceAll(PORT, "\\d+")
      .replaceAll("…", ".*");
  return lines.map((line) => (line === "…" ? "(?:.*\\n)*?" : `${patternOfLine(line)}\\n`)).join("");
}

function fileOf({ language, code, lineBefore }) {
  if (language === "json") return /`([\w./-]+\.json)`:$/.exec(lineBefore)?.[1];
  return /^(?:#|\/\/) ([\w./-]+)\n/.exec(code)?.[1];
}

export class Reader {
  cwd = join(project({ "bundlehost/bundlehost-0.1.0.tgz": "" }), "app");
  /** The port of the server that is running. */
  port;
  #running = [];

  constructor() {
    mkdirSync(this.cwd);
  }

  async follow(blocks) {
    for (const block of blocks) {
      await this.#follow(block).catch((error) => {
        error.message = `${nameOf(block)}: ${error.message}`;
        throw error;
      });
    }
  }

  /** Runs commands to their end, and gives what they printed. */
  async run(script, cwd = this.cwd) {
    const { code, stdout } = await execute("sh", ["-ec", SHELL + this.#withPort(script)], { cwd, env });
    if (code !== 0) throw new Error(`${script} ended with ${code}:\n${stdout}`);
    return stdout;
  }

  async #follow(block) {
    const { language, code } = block;
    const file = fileOf(block);
    if (file) writeFiles(this.cwd, { [file]: language === "js" ? this.#withPort(code) : code });
    else if (language === "sh") await this.run(code);
    else if (language === "text") await this.#readOn(this.#running[0], code.trimEnd().split("\n"));
    else if (language === "console") for (const part of code.split(/^(?=\$ )/m)) await this.#type(part);
    else throw new Error("this block is neither a file, nor commands, nor their output");
  }

  async #type(part) {
    const [first, ...lines] = part.trimEnd().split("\n");
    if (first === "^C") {
      await this.#running.at(-1).program.end();
      await this.#readOn(this.#running.pop(), lines);
    } else if (!first.startsWith("$ ")) {
      await this.#readOn(this.#running.pop(), [first, ...lines]);
    } else if (LEFT_RUNNING.test(first)) {
      const program = launchInShell(SHELL + first.slice(2), { cwd: this.cwd, env });
      this.#running.push({ program, stated: [] });
      const { input } = await this.#readOn(this.#running.at(-1), lines);
      this.port ??= /http:\/\/127\.0\.0\.1:(\d+)/.exec(input)?.[1];
    } else {
      const printed = (await this.run(first.slice(2))).replace(/[^\n]$/, "$&\n");
      expect(printed).toMatch(new RegExp(`^${patternOf(lines)}$`));
    }
  }

  /** Waits until the program has printed all that the page has stated of it so far, with nothing in between. */
  async #readOn({ program, stated }, lines) {
    stated.push(...lines);
    return program.prints(new RegExp(`^${patternOf(stated)}`));
  }

  #withPort(text) {
    if (text.includes(PORT) && !this.port) throw new Error("no server is running");
    return text.replaceAll(PORT, this.port);
  }
}

import { spawn } from "node:child_process";
import { existsSync, rmSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join, resolve } from "node:path";
import { BundleError, messageOf } from "../../errors/bundle-error.js";
import { readText } from "../../files/read.js";
import { realPathOf } from "../paths.js";

export interface NpmCall {
  /** What is being done, to follow "npm could not". */
  readonly purpose: string;
  /** The command and its flags. */
  readonly command: readonly string[];
  /** What came from a user or a package. npm never takes these for flags. */
  readonly operands?: readonly string[];
  readonly runsScripts?: boolean;
  readonly allowsGit?: boolean;
  readonly signal?: AbortSignal | undefined;
}

const TIMEOUT = 600_000;
/** A program that does not exist. npm 10 has no other way to forbid git, and runs the prepare script of what it clones. */
const NO_GIT = "git-is-not-allowed";
const MAX_OUTPUT = 64 * 2 ** 20;
/** Beats whatever in the user's settings would change what a command does. npm would wait 70 s for a registry that is away. */
const FLAGS = [
  "--global=false",
  "--dry-run=false",
  "--workspaces=false",
  "--audit=false",
  "--fund=false",
  "--update-notifier=false",
  "--color=false",
  "--loglevel=warn",
  "--fetch-retry-mintimeout=300",
  "--fetch-retry-maxtimeout=1000",
];
/** What `npm start` sets for the app's own package. */
const INHERITED = /^npm_(package_|lifecycle_|command$|config_(local_prefix|workspaces?|include_workspace_root)$)/i;
const PATH_SETTING =
  /^(\s*(?:\S*:)?(?:cafile|certfile|keyfile|cache|userconfig|globalconfig)\s*=\s*)"?([^"~$\s][^"\r\n]*)"?/gm;
const NOISE = /^(A complete log|Log files|You can rerun|code |errno |syscall |\s*at |\s*$)/;

const FAULTS: readonly (readonly [pattern: RegExp, code: string, fix: string])[] = [
  [
    /\b(ENOSPC|EDQUOT|EFBIG|SIGXFSZ|EROFS)\b|TAR_ENTRY_ERROR/,
    "STORE_UNWRITABLE",
    "free some space in the data folder and npm's cache",
  ],
  [/code EINTEGRITY/, "PACKAGE_HASH_MISMATCH", "the registry serves other content than was recorded; find out why"],
  [/code (E404|ETARGET|ENOVERSIONS)/, "PACKAGE_NOT_FOUND", "check the name, the version, and the registry in .npmrc"],
  [
    new RegExp(`code EALLOWGIT|${NO_GIT}`),
    "PACKAGE_SCRIPTS_NEEDED",
    "npm runs scripts to build what comes from git: allow them with --allow-scripts",
  ],
  [
    /code (ECONN\w+|ENOTFOUND|EAI_AGAIN|E\w*TIME\w*OUT|E\w+UNREACH|ENOTCACHED|FETCH_ERROR|E5\d\d)/,
    "REGISTRY_UNREACHABLE",
    "check the network, and the registry and proxy in .npmrc",
  ],
];

/**
 * Runs the user's own npm in `folder`, which has a `package.json`, with the settings that it would have in the app's folder.
 * Gives what it prints.
 */
export async function runNpm(folder: string, app: readonly string[], call: NpmCall): Promise<string> {
  const settings = join(folder, ".npmrc");
  const project = app.map(npmrcAbove).find(Boolean);
  if (project) {
    const absolute = (_: string, key: string, path: string): string => key + resolve(dirname(project), path.trim());
    writeFileSync(settings, readText(project).replace(PATH_SETTING, absolute), { mode: 0o600 });
  }
  try {
    return await execute(folder, call);
  } finally {
    rmSync(settings, { force: true });
  }
}

function execute(cwd: string, call: NpmCall): Promise<string> {
  const { purpose, command, operands = [], runsScripts = false, allowsGit, signal } = call;
  signal?.throwIfAborted();
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !INHERITED.test(name)));
  // Versions of npm that do not know these settings would refuse them as flags.
  if (!allowsGit) Object.assign(env, { npm_config_allow_git: "none", npm_config_git: NO_GIT });
  if (runsScripts) env.npm_config_dangerously_allow_all_scripts = "true";
  const [program, ...first] = npmCommand();
  const args = [...first, ...command, ...FLAGS, `--ignore-scripts=${!runsScripts}`, "--", ...operands];
  return new Promise((done, fail) => {
    const child = spawn(program, args, { cwd, env, stdio: ["ignore", "pipe", "pipe"], windowsHide: true });
    let [stdout, stderr] = ["", ""];
    const end = (error: unknown): void => {
      child.kill("SIGKILL");
      fail(error);
    };
    const giveUp = (reason: string): void => end(failure(purpose, reason));
    const abort = (): void => end(signal?.reason);
    const timer = setTimeout(giveUp, TIMEOUT, `it did not finish within ${TIMEOUT / 60_000} minutes`).unref();
    signal?.addEventListener("abort", abort);
    child.stdout.setEncoding("utf8").on("data", (text: string) => {
      stdout += text;
      if (stdout.length > MAX_OUTPUT) giveUp(`it printed more than ${MAX_OUTPUT / 2 ** 20} MiB`);
    });
    child.stderr.setEncoding("utf8").on("data", (text: string) => {
      if (stderr.length < MAX_OUTPUT) stderr += text;
    });
    child.on("error", (cause) => {
      const fix = "install npm, and put it on the PATH of the host's process";
      fail(
        new BundleError("NPM_FAILED", `npm could not be run to ${purpose}`, { reason: messageOf(cause), fix, cause }),
      );
    });
    child.on("close", (code, killedBy) => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", abort);
      // npm only warns of a file that it could not write.
      if (code === 0 && !/TAR_ENTRY_ERROR E[A-Z]+/.test(stderr)) done(stdout);
      else fail(failure(purpose, (!killedBy && stderr.trim()) || `it ended with ${killedBy ?? code}`));
    });
  });
}

function failure(purpose: string, output: string): BundleError {
  const [, code = "NPM_FAILED", fix] = FAULTS.find(([pattern]) => pattern.test(output)) ?? [];
  const all = output.split(/\r?\n/);
  const errors = all.filter((line) => /^npm (error|ERR!)/.test(line));
  const lines = (errors.length > 0 ? errors : all).map((line) =>
    line.replace(/^npm (error|ERR!|warn) ?(404 *|network |notarget )?/i, ""),
  );
  if (output.includes(NO_GIT)) lines.unshift("one of them comes from git");
  const reason = lines.filter((line) => !NOISE.test(line)).slice(0, code === "NPM_FAILED" ? 12 : 1);
  return new BundleError(code, `npm could not ${purpose}`, { reason: reason.join("\n").slice(0, 2000), fix });
}

/** The settings of the project that a folder belongs to, or of the workspace around that. */
function npmrcAbove(from: string): string | undefined {
  for (let folder = from; ; folder = dirname(folder)) {
    const file = join(folder, ".npmrc");
    if (existsSync(file) && (folder === from || existsSync(join(folder, "package.json")))) return file;
    if (dirname(folder) === folder) return undefined;
  }
}

/** On Windows `npm` is a batch file, which only a shell can run, so Node is given the script behind it. */
function npmCommand(): [program: string, ...args: string[]] {
  const folders = [...(process.env.PATH ?? "").split(delimiter).filter(Boolean), dirname(process.execPath)];
  for (const folder of folders) {
    const npm = join(folder, "npm");
    if (!existsSync(npm)) continue;
    const script = [realPathOf(npm), join(folder, "node_modules/npm/bin/npm-cli.js")].find(
      (path) => path.endsWith("npm-cli.js") && existsSync(path),
    );
    if (script) return [process.execPath, script];
    if (process.platform !== "win32") return [npm];
  }
  return ["npm"];
}

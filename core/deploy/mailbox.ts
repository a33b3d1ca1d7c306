import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmdirSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { BundleError, type ErrorDetails, messageOf } from "../errors/bundle-error.js";
import { isWithin } from "../files/containment.js";
import { writeWholeSync } from "../files/whole-file.js";
import type { PackageChange, PackageOptions } from "../lifecycle/package-types.js";
import type { PermissionCommand } from "./permission-requests.js";
import { attempt, claim, isAlive, liveClaims, ownName, release, touch } from "./store/claims.js";

// A command reaches a running host through files in the data folder. That needs no port and no password, works across the
// containers that share the folder, and is open only to those who could change the folder anyway.
//
// The command writes <id>.request, and <id>.yes or <id>.no for the plan. The host appends a line to <id>.replies for each event.

export interface Request {
  readonly command: "add" | "remove" | "outdated" | "upgrade" | "rollback" | PermissionCommand;
  readonly args: readonly string[];
  readonly scripts?: boolean;
  readonly sandbox?: boolean;
  readonly latest?: boolean;
  readonly isDryRun?: boolean;
  /** The lockfile that the command was told of. */
  readonly lockfile?: string;
}

export type Handler = (request: Request, options: Required<PackageOptions>) => Promise<unknown>;

interface Reply {
  readonly progress?: string;
  readonly plan?: readonly PackageChange[];
  readonly result?: unknown;
  readonly error?: ErrorDetails & { readonly code: string; readonly summary: string };
}

const VERSION = 1;
const KIND = ".host";
const IDLE_INTERVAL = 200;
const BUSY_INTERVAL = 25;

/** The mailboxes of the hosts that run on a data folder. */
export function runningHosts(data: string): string[] {
  return liveClaims(data, KIND);
}

/** Answers commands until the function that this gives is called. A data folder that it had to make goes then, if it is empty. */
export function openMailbox(data: string, handle: Handler): () => void {
  runningHosts(data);
  const made = mkdirSync(data, { recursive: true });
  const folder = claim(data, KIND);
  const taken = new Set<string>();
  const look = (): void => {
    for (const name of readdirSync(folder)) {
      const id = name.replace(/\.request$/, "");
      if (id === name || taken.has(id)) continue;
      taken.add(id);
      void serve(folder, id, handle)
        .catch(() => {})
        .finally(() => taken.delete(id));
    }
  };
  const timer = setInterval(() => {
    try {
      look();
    } catch {
      // Somebody has deleted it. Commands must not take the host for stopped.
      if (existsSync(data)) attempt(() => mkdirSync(folder, { mode: 0o700 }));
    }
  }, IDLE_INTERVAL).unref();
  return () => {
    clearInterval(timer);
    release(folder);
    for (let empty = data; made && isWithin(empty, made); empty = dirname(empty)) attempt(() => rmdirSync(empty));
  };
}

async function serve(folder: string, id: string, handle: Handler): Promise<void> {
  const path = (ending: string): string => join(folder, `${id}.${ending}`);
  const reply = (message: Reply): void =>
    attempt(() => appendFileSync(path("replies"), `${JSON.stringify(message)}\n`));
  const isGone = (): boolean => !isAlive(id, path("request"));
  const cancelled = new AbortController();
  const watch = setInterval(() => {
    if (existsSync(path("no")) || isGone()) cancelled.abort(cancellation());
  }, BUSY_INTERVAL).unref();
  try {
    const { version, ...request } = JSON.parse(readFileSync(path("request"), "utf8"));
    if (version !== VERSION) throw unreachable("it runs another version of bundlehost than this command");
    const confirm = async (plan: readonly PackageChange[]): Promise<boolean> => {
      reply({ plan });
      while (!cancelled.signal.aborted && !existsSync(path("yes")))
        await sleep(BUSY_INTERVAL, undefined, { ref: false });
      rmSync(path("yes"), { force: true });
      return !cancelled.signal.aborted;
    };
    if (!isGone())
      reply({
        result: await handle(request, {
          confirm,
          progress: (progress) => reply({ progress }),
          signal: cancelled.signal,
        }),
      });
  } catch (thrown) {
    const { code, summary, bundle, location, reason, fix } =
      thrown instanceof BundleError ? thrown : unreachable(messageOf(thrown));
    reply({ error: { code, summary, bundle, location, reason, fix } });
  } finally {
    clearInterval(watch);
  }
  attempt(() => writeFileSync(path("done"), ""));
  while (!isGone()) await sleep(BUSY_INTERVAL, undefined, { ref: false });
  for (const ending of ["request", "replies", "yes", "no", "done"]) rmSync(path(ending), { force: true });
}

/** Has a running host carry out the request, and gives its outcome. */
export async function askHost(folder: string, request: Request, options: Required<PackageOptions>): Promise<unknown> {
  const path = (ending: string): string => join(folder, `${ownName()}.client.${ending}`);
  const write = (ending: string, text = ""): void => {
    try {
      writeWholeSync(path(ending), path("tmp"), text);
    } catch (error) {
      attempt(() => rmSync(path("tmp")));
      const isFull = /^(ENOSPC|EDQUOT)$/.test(String((error as NodeJS.ErrnoException).code));
      const fix = isFull ? "free some space in the data folder" : "run the command as the user that runs the host";
      throw unreachable(messageOf(error), fix);
    }
  };
  write("request", JSON.stringify({ version: VERSION, ...request }));
  const heartbeat = setInterval(touch, 1000, path("request"));
  try {
    for (let seen = 0; ; await sleep(BUSY_INTERVAL)) {
      const isOver = !runningHosts(dirname(folder)).includes(folder) || existsSync(path("done"));
      const lines = attempt(() => readFileSync(path("replies"), "utf8").split("\n").slice(0, -1)) ?? [];
      for (const line of lines.slice(seen)) {
        const { progress, plan, result, error } = JSON.parse(line) as Reply;
        if (error) throw new BundleError(error.code, error.summary, error);
        if (result !== undefined) return result;
        if (progress !== undefined) options.progress(progress);
        if (plan) write((await options.confirm(plan)) ? "yes" : "no");
      }
      seen = Math.max(seen, lines.length);
      if (isOver)
        throw unreachable("it has ended without an answer", "see its log, and what it runs with: bundlehost status");
      if (options.signal.aborted && !existsSync(path("no"))) write("no");
    }
  } finally {
    clearInterval(heartbeat);
    attempt(() => rmSync(path("request")));
  }
}

export function cancellation(): BundleError {
  return new BundleError("PACKAGE_CANCELLED", "the change of packages was cancelled");
}

function unreachable(reason: string, fix?: string): BundleError {
  return new BundleError("HOST_NOT_ANSWERING", "the running host has not carried out the command", { reason, fix });
}

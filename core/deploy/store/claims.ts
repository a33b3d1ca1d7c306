import { AsyncResource } from "node:async_hooks";
import {
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  rmSync,
  utimesSync,
} from "node:fs";
import { hostname, uptime } from "node:os";
import { join } from "node:path";

// Processes that share a folder say what they are doing in it by making folders that are named after themselves. Those of
// a process that was killed are known by that name, and whoever looks next removes them.

const HEARTBEAT = 2000;
/** Milliseconds of silence after which a process on another machine, or in another container, counts as dead. */
const PATIENCE = 30_000;
const OWNER = /^([\w-]+)\.(\d+)\.(\d*)\.\w{6}$/;

/** The claims of this process, each with the timer that shows it to be alive. */
const own = new Map<string, NodeJS.Timeout>();
/** A timer must not keep the context of the bundle that happened to cause the claim. */
const beat = AsyncResource.bind((folder: string) => setInterval(touch, HEARTBEAT, folder).unref());
let place: string | undefined;

/** Makes a private folder in `parent`, which lasts until it is released or this process ends. */
export function claim(parent: string, kind: string): string {
  mkdirSync(parent, { recursive: true });
  const folder = mkdtempSync(join(parent, `${kind}.${ownName()}.`));
  if (own.size === 0) process.on("exit", releaseAll);
  own.set(folder, beat(folder));
  return folder;
}

export function release(folder: string): void {
  clearInterval(own.get(folder));
  own.delete(folder);
  if (own.size === 0) process.off("exit", releaseAll);
  attempt(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
}

/** The claims of that kind whose processes are alive. It removes the others. */
export function liveClaims(parent: string, kind: string, patience = PATIENCE): string[] {
  return (attempt(() => readdirSync(parent)) ?? []).flatMap((name) => {
    const owner = name.slice(kind.length + 1);
    if (!name.startsWith(`${kind}.`) || !OWNER.test(owner)) return [];
    const folder = join(parent, name);
    if (own.has(folder) || isAlive(owner, folder, patience)) return [folder];
    attempt(() => rmSync(folder, { recursive: true, force: true }));
    return [];
  });
}

/** Runs `work` while no other holds the lock of that name. Each rival steps back, so none has to take over from the dead. */
export async function withLock<T>(
  parent: string,
  name: string,
  work: () => T | Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  for (;;) {
    signal?.throwIfAborted();
    const mine = claim(parent, name);
    try {
      if (liveClaims(parent, name).every((folder) => folder === mine)) return await work();
    } finally {
      release(mine);
    }
    await new Promise((resolve) => setTimeout(resolve, 5 + Math.random() * 45));
  }
}

/** This process, as the name of a claim has it, without the random ending. */
export function ownName(): string {
  return `${placeName()}.${process.pid}.${startOf(process.pid) ?? ""}`;
}

/** Whether the owner lives. Where its id means nothing here, that goes by when it last touched `path`. */
export function isAlive(owner: string, path: string, patience = PATIENCE): boolean {
  const [, where, pid, start] = OWNER.exec(owner) ?? [];
  const touched = attempt(() => lstatSync(path).mtimeMs);
  if (touched === undefined) return false;
  if (where !== placeName()) return Date.now() - touched < patience;
  try {
    process.kill(Number(pid), 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EPERM") return false;
  }
  // The id may have been given to another process since.
  const started = start ? startOf(Number(pid)) : undefined;
  return started === undefined ? touched > Date.now() - uptime() * 1000 : started === start;
}

export function touch(path: string): void {
  attempt(() => utimesSync(path, new Date(), new Date()));
}

/** Process ids can be compared only within one machine and one container. */
function placeName(): string {
  place ??= [hostname().slice(0, 64), attempt(() => readlinkSync("/proc/self/ns/pid").replace(/\D/g, "")) ?? ""]
    .join("-")
    .replace(/[^\w-]/g, "-");
  return place;
}

/** When the process began, where the system tells. */
function startOf(pid: number): string | undefined {
  const fields = attempt(() => readFileSync(`/proc/${pid}/stat`, "latin1").split(") ").at(-1))?.split(" ");
  return fields?.[0] === "Z" ? "ended" : fields?.[19];
}

function releaseAll(): void {
  for (const folder of own.keys()) release(folder);
}

export function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

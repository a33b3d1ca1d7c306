import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";

export interface ProcessEntry {
  readonly pid: number;
  readonly parent: number;
  readonly group: number;
  /** When it began, which tells it from a later process that is given the same number. */
  readonly started: string;
}

/** The processes that run, without those that have ended and are yet to be collected. Absent on Windows. */
export function processTable(): ProcessEntry[] | undefined {
  try {
    if (process.platform === "win32") return undefined;
    return process.platform === "linux" ? fromProc() : fromPs();
  } catch {
    return undefined;
  }
}

/** The children that one of our threads has started. Only Linux tells, and only while the thread lives. */
export function childrenOfThread(systemId: number): number[] {
  return (readOrEmpty(`/proc/self/task/${systemId}/children`).match(/\d+/g) ?? []).map(Number);
}

function fromProc(): ProcessEntry[] {
  return readdirSync("/proc").flatMap((name) => {
    const line = /^\d+$/.test(name) ? readOrEmpty(`/proc/${name}/stat`) : "";
    // The program's name comes before these fields, in brackets, and may hold anything.
    const fields = line.slice(line.lastIndexOf(")") + 2).split(" ");
    if (!line || fields[0] === "Z") return [];
    return { pid: Number(name), parent: Number(fields[1]), group: Number(fields[2]), started: fields[19] as string };
  });
}

function fromPs(): ProcessEntry[] {
  const columns = ["pid", "ppid", "pgid", "state", "lstart"].flatMap((name) => ["-o", `${name}=`]);
  const lines = execFileSync("/bin/ps", ["-A", ...columns], { encoding: "utf8", stdio: "pipe" }).split("\n");
  return lines.flatMap((line) => {
    const [pid, parent, group, state, ...started] = line.trim().split(/\s+/);
    if (!state || state.startsWith("Z")) return [];
    return { pid: Number(pid), parent: Number(parent), group: Number(group), started: started.join(" ") };
  });
}

function readOrEmpty(file: string): string {
  try {
    return readFileSync(file, "latin1");
  } catch {
    return "";
  }
}

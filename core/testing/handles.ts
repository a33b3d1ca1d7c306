import { AsyncLocalStorage, createHook, executionAsyncId } from "node:async_hooks";
import { setTimeout } from "node:timers/promises";
import { formatLocation } from "../errors/bundle-error.js";
import { locationInStack } from "../loader/blame.js";
import { stackHere } from "../monitoring/stacks.js";

/** By the type of Node's async resource. */
const KINDS: Readonly<Record<string, string>> = {
  Timeout: "a timer",
  TCPSERVERWRAP: "a server",
  PIPESERVERWRAP: "a server",
  TCPWRAP: "a socket",
  UDPWRAP: "a socket",
  PIPEWRAP: "a pipe",
  FSEVENTWRAP: "a file watcher",
  PROCESSWRAP: "a child process",
  WORKER: "a worker thread",
  MESSAGEPORT: "a message port",
};

/** A server opens only after its address is looked up, in one of these, whose stack shows who asked. */
const LOOKUPS = new Set(["TickObject", "GETADDRINFOREQWRAP"]);

/** Milliseconds that a handle gets to finish closing. */
const GRACE = 500;

interface Handle {
  readonly kind: string;
  readonly resource: WeakRef<{ hasRef?(): boolean | undefined }>;
  readonly stack: string | undefined;
}

/** Runs `work`, and describes what it opened that still keeps the process alive. `work` gives the folder to blame. */
export async function handlesLeftBy(work: () => Promise<string | undefined>): Promise<string[]> {
  // These open on first use, and are nobody's leak.
  void [process.stdout, process.stderr];
  const inside = new AsyncLocalStorage<boolean>();
  const handles = new Map<number, Handle>();
  const lookups = new Map<number, string | undefined>();
  const hook = createHook({
    init(id, type, _trigger, resource) {
      if (!inside.getStore()) return;
      if (LOOKUPS.has(type)) lookups.set(id, stackHere().stack);
      const kind = KINDS[type];
      const stack = kind && `${stackHere().stack}\n${lookups.get(executionAsyncId()) ?? ""}`;
      if (kind) handles.set(id, { kind, resource: new WeakRef(resource), stack });
    },
    destroy: (id) => void (handles.delete(id) || lookups.delete(id)),
  }).enable();
  const open = (): Handle[] => [...handles.values()].filter(({ resource }) => resource.deref()?.hasRef?.());
  try {
    const folder = await inside.run(true, work);
    const deadline = performance.now() + GRACE;
    while (open().length > 0 && performance.now() < deadline) await setTimeout(10);
    return open().map((handle) => {
      const place = locationInStack(handle, { name: "", folder });
      return `${handle.kind} is still open${place ? `, from ${formatLocation(place)}` : ""}`;
    });
  } finally {
    hook.disable();
    inside.disable();
  }
}

import { join } from "node:path";
import type { BundleContext, Command, CommandCall } from "bundlehost";
import type { BundleView, HostView, Outcome, ServiceView } from "bundlehost.console";
import { findAddress } from "./address.js";
import { logs } from "./logs.js";
import { mermaid } from "./mermaid.js";
import { Remote } from "./remote.js";
import { bundleList, bundleStatus, printable, serviceList } from "./text.js";
import { top } from "./top.js";

/** What a command found: for `--json`, for people, and whether it is a finding. */
interface Answer {
  readonly data: unknown;
  readonly text: string;
  readonly finding?: boolean;
}

interface RemoteCommand extends Pick<Command, "description" | "arguments"> {
  ask(remote: Remote, call: CommandCall): Promise<Answer>;
}

const OPTIONS: Command["options"] = {
  "--url <url>": "the running host, or the link that it logged (default: BUNDLEHOST_URL, or the host that uses --data)",
  "--token <token>": "its console's token (default: BUNDLEHOST_TOKEN)",
};

const COMMANDS: Readonly<Record<string, RemoteCommand>> = {
  list: {
    description: "List the bundles of a running host",
    async ask(remote, { color }) {
      const host = await remote.call<HostView>("host");
      return { data: host.bundles.map(published), text: bundleList(host, color) };
    },
  },
  services: {
    description: "List the services of a running host, with their providers and users, and its hooks",
    arguments: { "[filter]": "words, or a filter such as (prefix=/api*)" },
    async ask(remote, { args: [filter = ""] }) {
      const services = await remote.call<ServiceView[]>(`services?${new URLSearchParams({ filter })}`);
      return { data: services, text: serviceList(services) };
    },
  },
  start: change("start", "Start a bundle in a running host"),
  stop: change("stop", "Stop a bundle in a running host"),
  reload: change("reload", "Reload a bundle in a running host from its files"),
  why: {
    description: "Say why a bundle of a running host runs or does not, or who provides a service",
    arguments: { "<name>": "a bundle or a service" },
    async ask(remote, { args: [name = ""] }) {
      const { explanation } = await remote.call<{ explanation: string }>(`why?${new URLSearchParams({ name })}`);
      return { data: { name, explanation }, text: printable(explanation) };
    },
  },
  graph: {
    description: "Print the dependencies of a running host as a Mermaid flowchart",
    async ask(remote) {
      const host = await remote.call<HostView>("host");
      return { data: { bundles: host.bundles.map(published), dependencies: host.dependencies }, text: mermaid(host) };
    },
  },
};

/** These print as they go, and may run until they are interrupted. */
const WATCHES: Readonly<
  Record<string, Omit<Command, "run"> & { watch(remote: Remote, call: CommandCall): Promise<void> }>
> = {
  top: {
    description: "Show what each bundle of a running host does and costs",
    options: {
      "--once": "print the table once, even in a terminal",
      "--profile <seconds>": "take a CPU profile, and print it summed by bundle",
      "--out <file>": "save that profile, as a .cpuprofile file for Chrome's tools",
    },
    watch: top,
  },
  logs: {
    description: "Print the last log lines of a running host's bundles",
    arguments: { "[bundle]": "its name, or name@version (default: all)" },
    options: { "--follow": "go on printing new lines" },
    watch: logs,
  },
};

function change(action: string, description: string): RemoteCommand {
  return {
    description,
    arguments: { "<bundle>": "its name, or name@version" },
    async ask(remote, { args: [name = ""] }) {
      const { id } = await remote.bundle(name);
      const { bundle, pending } = await remote.call<Outcome>(`bundles/${id}/${action}`, "POST");
      const underWay = `The ${action} of ${printable(bundle.name)} is under way, and takes the console with it.`;
      return {
        data: { ...published(bundle), pending },
        text: pending ? `${underWay} The host's log has the outcome.` : bundleStatus(bundle),
        finding: action !== "stop" && bundle.reason !== undefined,
      };
    },
  };
}

/** Without what only the page needs. */
function published({ vital: _, ...bundle }: BundleView): object {
  return bundle;
}

function connect({ options, signal }: CommandCall): Remote {
  const flags = options as { url?: string; token?: string; data: string };
  const { BUNDLEHOST_URL, BUNDLEHOST_TOKEN } = process.env;
  const file = join(flags.data, "bundles", "bundlehost.console", "address.json");
  const address = findAddress({ url: flags.url ?? BUNDLEHOST_URL, token: flags.token ?? BUNDLEHOST_TOKEN }, file);
  return new Remote(address, signal);
}

export default {
  start({ services }: BundleContext): void {
    for (const [name, { ask, ...help }] of Object.entries(COMMANDS)) {
      services.register<Command>(`command.${name}`, {
        ...help,
        options: OPTIONS,
        async run(call) {
          const { data, text, finding } = await ask(connect(call), call);
          call.stdout.write(`${call.json ? JSON.stringify(data, null, 2) : text}\n`);
          return finding ? 1 : 0;
        },
      });
    }
    for (const [name, { watch, options, ...help }] of Object.entries(WATCHES)) {
      services.register<Command>(`command.${name}`, {
        ...help,
        options: { ...options, ...OPTIONS },
        async run(call) {
          await watch(connect(call), call).catch((error: unknown) => {
            if (!call.signal?.aborted) throw error;
          });
          return 0;
        },
      });
    }
  },
};

import type { BundleView, HostView, ServiceView } from "bundlehost.console";

const RED = 31;
const GREEN = 32;
const YELLOW = 33;
const COLORS: Readonly<Record<string, number>> = { running: GREEN, attached: GREEN, waiting: YELLOW, failed: RED };

/** Without the control characters by which a manifest could steer the terminal. Line breaks stay. */
export function printable(text: string): string {
  return text.replace(/\r\n/g, "\n").replace(/[^\n\P{Cc}]|\p{Bidi_Control}/gu, "\ufffd");
}

export function bundleList({ bundles, status, refused = [] }: HostView, color: boolean): string {
  const rows = bundles.map(({ name, version, state, started, condition, shared }) => {
    const since = started ? `${localTime(started.at)} (${Math.round(started.duration)} ms)` : "-";
    return [name, version, state, since, shared && condition === "running" ? "shared by the app" : condition];
  });
  const [head, ...lines] = aligned([["NAME", "VERSION", "STATE", "STARTED", "CONDITION"], ...rows]);
  const entries = bundles.map(({ condition, reason, shared }, index) => {
    const code = color && !shared && COLORS[condition];
    const line = code ? lines[index]?.replace(/\w+$/, `\x1b[${code}m$&\x1b[0m`) : lines[index];
    return reason ? `${line}\n${printable(reason).replace(/^/gm, "    ")}` : line;
  });
  const refusals = refused.map(
    ({ name, reason }) =>
      `\n${printable(`A change to ${name} was refused, and is not in effect:\n${reason.replace(/^/gm, "    ")}`)}`,
  );
  return [head, ...entries, ...refusals, "", `The host is ${printable(status)}.`].join("\n");
}

export function serviceList(all: readonly ServiceView[]): string {
  const providerOf = ({ provider }: ServiceView): string => provider?.name ?? "(the app)";
  const usersOf = ({ users }: ServiceView): string => users.map((user) => user.name).join(",") || "-";
  const propertiesOf = ({ id, properties }: ServiceView): string =>
    Object.entries(properties)
      .map(([key, value]) => `${key}=${value}`)
      .join(" ") || (id === undefined ? "(sleeping)" : "");
  const services = all
    .filter(({ hook }) => !hook)
    .map((one) => [one.name, providerOf(one), usersOf(one), propertiesOf(one)]);
  const listeners = all
    .filter(({ hook }) => hook)
    .map((one) => [one.name, String(one.hook?.position ?? "-"), providerOf(one), propertiesOf(one)]);
  const tables = [
    [["SERVICE", "PROVIDER", "USERS", "PROPERTIES"], ...services],
    [["HOOK", "ORDER", "LISTENER", "PROPERTIES"], ...listeners],
  ];
  const filled = tables.filter((rows) => rows.length > 1);
  return filled.map((rows) => aligned(rows).join("\n")).join("\n\n") || "No service matches.";
}

export function bundleStatus({ name, version, condition, reason }: BundleView): string {
  const line = `${name} ${version} ${condition === "failed" ? "has" : "is"} ${condition}`;
  return printable(reason ? `${line}\n${reason.replace(/^/gm, "  ")}` : line);
}

function localTime(iso: string): string {
  const date = new Date(iso);
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 19).replace("T", " ");
}

/** A cell much longer than the others pushes only its own row. */
export function aligned(rows: readonly (readonly string[])[]): string[] {
  const cells = rows.map((row) => row.map((cell) => printable(cell).replaceAll("\n", " ")));
  const widths: number[] = [];
  for (const row of cells) {
    for (const [column, { length }] of row.entries())
      if (length <= 48) widths[column] = Math.max(widths[column] ?? 0, length);
  }
  return cells.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join("  ")
      .trimEnd(),
  );
}

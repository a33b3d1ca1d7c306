import type { ui } from "bundlehost.site";
import type { StoreError } from "bundlehost.store";

type Control = Parameters<typeof ui.input>[0];

/** Describes the controls of a form, each with what was typed into it and what the store found wrong with that. */
export function controlsOf(
  form: URLSearchParams,
  refusal?: StoreError,
): (name: string, label: string, help?: string) => Control {
  return (name, label, help) => ({
    name,
    label,
    help,
    value: form.get(name) ?? "",
    problem: refusal?.problems[name],
  });
}

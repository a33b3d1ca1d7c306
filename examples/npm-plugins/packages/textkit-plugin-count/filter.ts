import type { BundleContext } from "bundlehost";

export function start({ services }: BundleContext): void {
  services.register("filter.count", (text: string) => `${text.match(/\S+/g)?.length ?? 0} words\n`);
}

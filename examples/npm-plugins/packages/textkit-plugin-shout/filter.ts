import type { BundleContext } from "bundlehost";

export function start({ services }: BundleContext): void {
  services.register("filter.shout", (text: string) => text.toUpperCase());
}

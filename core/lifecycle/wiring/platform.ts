import { PLATFORM } from "../../manifest/resources.js";
import type { Manifest } from "../../manifest/types.js";
import { parseFilter } from "../../services/filter.js";

/** Completes "it …", for an Eclipse plug-in whose platform filter rules out this machine. */
export function unfit({ platformFilter }: Manifest): string | undefined {
  if (platformFilter === undefined) return undefined;
  try {
    if (parseFilter(platformFilter).matches(PLATFORM)) return undefined;
  } catch {
    return `has the platform filter ${platformFilter}, which is not a valid filter`;
  }
  return `is only for ${platformFilter}, and this is ${Object.values(PLATFORM).join(" ")}`;
}

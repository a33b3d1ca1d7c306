import { createHash } from "node:crypto";
import type { DownloadPlan, ItemSelection } from "bundlehost.downloads";
import type { Job } from "bundlehost.jobs";
import type { Stamps, View } from "bundlehost.store";

export const JOB_KIND = "download";

/** A download of more items than this goes into the long lane. */
const MAX_QUICK_ITEMS = 25;

export interface DownloadJobData {
  /** The owner; `null` for visitors, who all see the same items. */
  readonly user: string | null;
  readonly plan: DownloadPlan;
  /** How many items were chosen. */
  readonly total: number;
}

export interface DownloadJobValue {
  readonly fileName: string;
  readonly mediaType: string;
  readonly warnings: readonly string[];
  /** The store's access stamp from before the first item was read. The file is handed over only while it holds. */
  readonly access: string;
}

/** The id sums up all that the file depends on: equal requests share a job, and any change makes a new one. */
export async function downloadJob(plan: DownloadPlan, view: View, stamps: Stamps): Promise<Job<DownloadJobData>> {
  const data = { user: view.user?.name ?? null, plan, total: await countOf(plan.selection, view) };
  const digest = createHash("sha256").update(JSON.stringify([data, stamps.content, stamps.access]));
  const lane = data.total > MAX_QUICK_ITEMS ? "long" : "quick";
  return { id: `d${digest.digest("hex").slice(0, 40)}`, kind: JOB_KIND, lane, data };
}

async function countOf(selection: ItemSelection, view: View): Promise<number> {
  if (!("all" in selection)) return "items" in selection ? selection.items.length : 1;
  const counts = await view.countByType();
  const named = counts.get(selection.itemType ?? "");
  if (named !== undefined) return named;
  // Each count includes the subtypes, so only types without an installed parent are added up.
  return view.catalogue.types
    .filter(({ lineage: [, parent = ""] }) => !counts.has(parent))
    .filter(({ name }) => !selection.itemType || view.catalogue.isA(name, selection.itemType))
    .reduce((sum, { name }) => sum + (counts.get(name) ?? 0), 0);
}

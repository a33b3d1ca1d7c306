import type { BundleStats } from "bundlehost";
import type { Finding } from "./monitoring-api.js";

/** A bundle is slow if its recent calls took this many milliseconds of its own time, on average. One cold call does not make it so. */
const SLOW = 50;
/** Milliseconds for which an error counts. */
const RECENT = 60_000;
const LONGEST_MESSAGE = 200;

/** An error of the host begins with a place and two spaces, and has its cause on the second line. */
function gistOf({ message, service }: NonNullable<BundleStats["lastError"]>): string {
  const [first = "", second] = message.split("\n");
  return service === undefined && second ? `${first.replace(/^.*? {2}/, "")}: ${second.trim()}` : first;
}

/** What the numbers say is wrong with a bundle. One that only waits for a slow or failing bundle has no finding. */
export function findingsOf({ recent, lastError, leaks }: BundleStats, hasFailed: boolean): Finding[] {
  const findings: Finding[] = [];
  if (lastError && (hasFailed || Date.now() - lastError.at < RECENT)) {
    const share =
      recent.ownErrors > 0
        ? `${recent.ownErrors} of ${Math.max(recent.calls, recent.ownErrors)} recent calls failed: `
        : "";
    findings.push({
      kind: "failing",
      text: share + gistOf(lastError).slice(0, LONGEST_MESSAGE),
    });
  }
  if (recent.blocked > 0) {
    const text = `it blocked the event loop for ${Math.round(recent.blocked)} ms in the last ${Math.ceil(recent.seconds)} s`;
    findings.push({ kind: "blocking", text });
  }
  const leak = leaks.find(({ kind }) => kind !== "memory") ?? leaks[0];
  if (leak) {
    const more = leaks.length > 1 ? `, and ${leaks.length - 1} more` : "";
    findings.push({ kind: "leaking", text: `revision ${leak.revision}: ${leak.what}${more}` });
  }
  const own = recent.time > 0 ? (recent.latency.mean * recent.ownTime) / recent.time : 0;
  if (recent.calls > 1 && own >= SLOW && recent.latency.p50 >= SLOW && recent.blocked < recent.ownTime / 2)
    findings.push({ kind: "slow", text: `a call takes ${Math.round(own)} ms of its own time, on average` });
  return findings;
}

// Shared with other shipped bundles. No part of the public API: any of it may change in any release.
export { importPeer } from "./peers.js";
export { Quota } from "./quota.js";
export { checkFormat, checkJob, isJobId, isReusable, JOB_FORMAT, queueFull } from "./records.js";
export { type EngineConfig, JobRunner, tooManyAttempts } from "./runner.js";

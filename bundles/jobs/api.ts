export { messageOf } from "./message.js";
export { importPeer } from "./peers.js";
export { checkFormat, checkJob, isReusable, JOB_FORMAT, queueFull } from "./records.js";
export { type EngineConfig, JobRunner, tooManyAttempts } from "./runner.js";
export * from "./types.js";

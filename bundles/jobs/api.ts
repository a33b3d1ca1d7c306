export * from "./internal.js";
export * from "./types.js";

export { groupRuns, type Indent, type Mark, type RichBlock, type RichTable, type Run, textOf } from "./model.js";
export { addressAfter, aroundWords, plainRuns } from "./plain.js";
export { richBlocks } from "./read.js";

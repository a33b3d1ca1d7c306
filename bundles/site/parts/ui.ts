import { changeList } from "./changes.js";
import { checkedItems, runChecks } from "./checks.js";
import { checkbox, hidden, input, options, select, textarea } from "./controls.js";
import { badge, button, card, count, facts, heading, link, muted, pager, table, time } from "./layout.js";
import { notice, refusalNotice, sentence } from "./notices.js";
import { stateBadge } from "./statuses.js";
import { summary } from "./summary.js";

/** The pieces of the registry's own pages, for the pages of other bundles. */
export const ui = {
  badge,
  button,
  card,
  changeList,
  checkbox,
  checkedItems,
  count,
  facts,
  heading,
  hidden,
  input,
  link,
  muted,
  notice,
  options,
  pager,
  refusalNotice,
  runChecks,
  select,
  sentence,
  stateBadge,
  summary,
  table,
  textarea,
  time,
};

import type { StoreError } from "bundlehost.store";
import { type Content, type Html, html } from "../html.js";

/** What `?done=` can say. The address holds only the key, so that a link cannot put words on a page. */
const DONE = new Map(
  Object.entries({
    saved: "Your changes are saved.",
    created: "It is created.",
    cloned: "This is the new version, as a draft. The earlier one stays as it is until you supersede it.",
    restored: "That revision is restored.",
    deleted: "The item is deleted.",
    endorsed: "The endorsement is recorded.",
    password: "Your password is changed, and you are logged out everywhere else.",
    revoked: "The token is revoked.",
  }),
);

export function notice(tone: "good" | "warn" | "bad" | "plain", content: Content): Html {
  return html`<div class="notice ${tone}" role="${tone === "bad" ? "alert" : "status"}">${content}</div>`;
}

export function doneNotice(key: string | null): Content {
  const text = DONE.get(key ?? "");
  return text && notice("good", text);
}

export function sentence(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1) + (/[.?!]$/.test(text) ? "" : ".");
}

export function refusalText({ summary, fix }: StoreError): string {
  return [summary, fix].flatMap((text) => (text ? sentence(text) : [])).join(" ");
}

export function refusalNotice(refusal: StoreError | undefined): Content {
  return refusal && notice("bad", refusalText(refusal));
}

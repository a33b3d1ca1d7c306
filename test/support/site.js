import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { deflateRawSync } from "node:zlib";
import { afterAll, beforeAll } from "vitest";
import { sharedHost } from "./metadata.js";
import { createDatabase } from "./postgres.js";
import { PEOPLE, status, tokenOf, USERS } from "./store.js";

const endorsed = (state) => [status(state)];
const owned = { workgroup: "team", submitter: "author" };

const REGISTRY = {
  ...PEOPLE,
  items: [
    { id: "measure", type: "Measure", name: "Length" },
    {
      id: "public",
      type: "DataElementConcept",
      name: "Open concept",
      property: "draft",
      statuses: endorsed("Standard"),
      ...owned,
    },
    { id: "locked", type: "Property", name: "Candidate property", statuses: endorsed("Candidate"), ...owned },
    { id: "draft", type: "Property", name: "Zebracorn property", definition: "Quokkafish", ...owned },
    { id: "draft-user", type: "DataElement", name: "Zebracorn element", dataElementConcept: "public", ...owned },
  ],
};

/** An uploaded file, as the import pages carry it from one form to the next. */
export const carried = (filename, content) => ({ filename, packed: deflateRawSync(content).toString("base64url") });

/** The registry's pages over `REGISTRY`, for a whole test file. */
export function siteHost(engine = "SQLite", manifest = "registry.yaml") {
  const store = { url: "" };
  let database;
  beforeAll(async () => {
    if (engine === "PostgreSQL") database = await createDatabase();
    store.url = database?.url ?? "";
  });
  afterAll(() => database?.drop());
  const site = sharedHost([`manifests/${manifest}`], {
    "bundlehost.http": { port: 0 },
    "bundlehost.seed": { items: "none" },
    "bundlehost.store": store,
  });
  site.store = (fn) => site.host.services.use("store", fn);
  site.as = (user, fn) => site.store(async (store) => fn(await store.view(user)));

  site.add = (content) => {
    const file = join(site.folder, "items.json");
    writeFileSync(file, JSON.stringify(content));
    return site.store((store) => store.import(file, { overwrite: true }));
  };

  /** A GET, or with `form` a POST. Any user who is not among `USERS` is a visitor. */
  site.fetch = async (user, path, form, headers) => {
    const authorization = USERS.includes(user) ? { authorization: `Bearer ${tokenOf(user)}` } : {};
    const post = form && { method: "POST", body: new URLSearchParams(form) };
    const response = await fetch(site.url + path, {
      redirect: "manual",
      headers: { ...authorization, ...headers },
      ...post,
    });
    return {
      status: response.status,
      headers: response.headers,
      location: response.headers.get("location"),
      text: await response.text(),
    };
  };

  beforeAll(async () => {
    site.url = site.host.services.get("http.server").url;
    await site.add(REGISTRY);
  });
  return site;
}

const unescaped = (text) => text.replace(/&#(\d+);/g, (_entity, code) => String.fromCharCode(code));

/** What a page's `main` says, on one line. */
export function textOf(html) {
  const main = html.slice(html.indexOf("<main")).replace(/<\/?(del|ins)>/g, "");
  return unescaped(main.replace(/<[^>]*>/g, " ")).replace(/\s+/g, " ");
}

/** What a browser would send for the inputs and selects in a page's `main`. */
export function formValues(html) {
  const controls = html.slice(html.indexOf("<main")).match(/<input[^>]*>|<select[\s\S]*?<\/select>/g);
  const attribute = (tag, name) => unescaped(new RegExp(`\\s${name}="([^"]*)"`).exec(tag)?.[1] ?? "");
  const chosen = (control) => /<option[^>]* selected>/.exec(control)?.[0] ?? control;
  return new URLSearchParams(
    controls.map((control) => [attribute(control, "name"), attribute(chosen(control), "value")]),
  );
}

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll } from "vitest";
import { sharedHost } from "./metadata.js";

export const PASSWORD = "correct horse";

/** Everybody who is not a visitor. `author` submitted the items, and `chair` manages the authority. */
export const USERS = ["outsider", "author", "viewer", "submitter", "steward", "manager", "registrar", "chair", "root"];

const endorsed = (state) => [{ authority: "board", state, date: "2020-01-01" }];
const owned = { workgroup: "team", submitter: "author" };

export const REGISTRY = {
  users: USERS.map((name) => ({ name, superuser: name === "root" })),
  authorities: [{ id: "board", name: "Board", registrars: ["registrar"], managers: ["chair"] }],
  workgroups: [
    {
      id: "team",
      name: "Team",
      viewers: ["viewer"],
      submitters: ["submitter"],
      stewards: ["steward"],
      managers: ["manager"],
    },
  ],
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

/** The registry's pages over `REGISTRY`, for a whole test file. */
export function siteHost(more = []) {
  const site = sharedHost(["manifests/registry.yaml", ...more], {
    "bundlehost.http": { port: 0 },
    "bundlehost.seed": { items: "none" },
  });
  const secrets = new Map();
  site.store = (fn) => site.host.services.use("store", fn);
  site.as = (user, fn) => site.store(async (store) => fn(await store.view(user)));

  site.add = (content) => {
    const file = join(site.folder, "items.json");
    writeFileSync(file, JSON.stringify(content));
    return site.store((store) => store.import(file, { overwrite: true }));
  };

  /** A GET, or with `form` a POST. Any user who is not among `USERS` is a visitor. */
  site.fetch = async (user, path, form, headers) => {
    const authorization = secrets.has(user) ? { authorization: `Bearer ${secrets.get(user)}` } : {};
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
    for (const user of USERS)
      secrets.set(user, (await site.as(user, (view) => view.accounts.createToken("test"))).secret);
  });
  return site;
}

import { beforeAll, expect, test } from "vitest";
import { carried, siteHost } from "../../support/site.js";
import { PASSWORD, USERS } from "../../support/store.js";

const site = siteHost();

const ALL = ["visitor", ...USERS];
const STEWARDS = ["steward", "manager", "admin"];
const EDITORS = ["author", "submitter", ...STEWARDS];
const TEAM = ["viewer", ...EDITORS];
/** Who sees each item; the others must be told that there is none. */
const SEEN_BY = { measure: ALL, public: ALL, locked: [...TEAM, "registrar"], draft: TEAM };

let serial = 0;
const fresh = () => `new${serial++}`;
const revisionOf = (id) => site.as("admin", async (view) => (await view.detail(id)).revision);
const edit = (id) => async () => ({ _revision: await revisionOf(id), definition: fresh() });
const endorse = (state) => ({ authority: "board", state, date: "2020-01-01", _checked: `${state} board` });
const rules = (authority) => async () => ({
  text: `# ${fresh()}`,
  _revision: (await site.as("admin", (view) => view.rules.get(authority))).revision,
});

async function disposable() {
  await site.add({
    items: [{ id: "doomed", type: "Property", name: "Doomed", workgroup: "team", submitter: "author" }],
  });
  return { _revision: await revisionOf("doomed") };
}

const editable = { measure: ["admin"], public: STEWARDS, locked: STEWARDS, draft: EDITORS };
const endorsable = { measure: [], public: ["registrar", "admin"], locked: ["registrar", "admin"], draft: ["admin"] };
const supersedable = {
  measure: [],
  public: [...STEWARDS, "registrar"],
  locked: [...STEWARDS, "registrar"],
  draft: EDITORS,
};
const deletable = { measure: ["admin"], public: ["admin"], locked: ["admin"], draft: EDITORS };

const cloneable = (id) => (id === "measure" ? ["admin"] : SEEN_BY[id].filter((user) => user !== "visitor"));
const submittable = { measure: [], public: EDITORS, locked: EDITORS, draft: EDITORS };
/** Who sees a review request about one of the team's items. */
const REVIEWERS = [...EDITORS, "registrar"];

/** An open request by `author`, about a new item. */
async function pending() {
  const id = fresh();
  await site.add({ items: [{ id, type: "Property", name: id, workgroup: "team", submitter: "author" }] });
  return site.as("author", (view) => view.reviews.submit({ authority: "board", state: "Standard", items: [id] }));
}
const onRequest = (ending) => async () => {
  const { review, stamp } = await pending();
  return { path: `/reviews/${review.id}${ending}`, text: "Because", stamp };
};
async function submission() {
  const { items } = await site.as("admin", (view) => view.reviews.list({ item: "codes", outcome: "open" }));
  for (const { id } of items) await site.as("admin", (view) => view.reviews.withdraw(id));
  return { item: "codes", authority: "council", state: "Standard" };
}
const newRow = async () => ({ _revision: await revisionOf("codes"), "permissible_values.value": fresh() });
const restoring = (id) => async () => ({ _revision: await revisionOf(id) });
const upload = () => ({ ...carried("a.csv", `Type,Name\nProperty,${fresh()}`), step: "import" });

/** The request, who may make it, and what a POST sends. */
const TABLE = [
  ["GET /", ALL],
  ["GET /assets/base.css", ALL],
  ["GET /search", ALL],
  ["GET /browse/Property", ALL],
  ["GET /suggestions", ALL],
  ["GET /compare", ALL],
  ["GET /help", ALL],
  ["GET /help/types/Property", ALL],
  ["GET /login", ALL],
  ["POST /logout", ALL],
  ...Object.keys(SEEN_BY).flatMap((id) => [
    [`GET /item/${id}`, SEEN_BY[id]],
    [`GET /compare?a=public&b=${id}`, SEEN_BY[id]],
    [`GET /item/${id}/validate`, SEEN_BY[id].filter((user) => user !== "visitor")],
    [`GET /item/${id}/edit`, editable[id]],
    [`POST /item/${id}/edit`, editable[id], edit(id)],
    [`GET /item/${id}/endorse`, endorsable[id]],
    [`GET /item/${id}/supersede`, supersedable[id]],
    [`POST /item/${id}/supersede`, supersedable[id]],
    [`GET /item/${id}/delete`, deletable[id]],
    [`GET /item/${id}/history`, SEEN_BY[id]],
    [`GET /item/${id}/history/1`, SEEN_BY[id]],
    [`POST /item/${id}/history/1`, editable[id], restoring(id)],
    [`GET /item/${id}/clone`, cloneable(id)],
    [`POST /item/${id}/clone`, cloneable(id)],
    [`GET /reviews/new?item=${id}`, submittable[id]],
  ]),
  ["GET /item/codes/rows/permissible_values", TEAM],
  ["GET /item/codes/rows/permissible_values/edit", EDITORS],
  ["POST /item/codes/rows/permissible_values/edit", EDITORS, newRow],
  ["POST /paste/ValueDomain/permissible_values", USERS, { text: "1\tOne" }],
  ["POST /rich-text", USERS, { text: "<b>Bold</b>" }],
  ["GET /import", USERS],
  ["POST /import", USERS, upload],
  ["GET /reviews", USERS],
  ["POST /reviews/new?item=codes", EDITORS, submission],
  ["GET /reviews/request", REVIEWERS, onRequest("")],
  ["POST /reviews/request/comment", REVIEWERS, onRequest("/comment")],
  ["POST /reviews/request/withdraw", EDITORS, onRequest("/withdraw")],
  ["POST /reviews/request/reject", ["registrar", "admin"], onRequest("/reject")],
  ["POST /reviews/request/accept", ["registrar", "admin"], onRequest("/accept")],
  ["GET /item/public/links/dataElements", ALL],
  ["GET /item/draft/links/dataElementConcepts", TEAM],
  ["POST /item/public/endorse", endorsable.public, endorse("Standard")],
  ["POST /item/locked/endorse", endorsable.locked, endorse("Candidate")],
  ["POST /item/doomed/delete", EDITORS, disposable],
  ["GET /create", USERS],
  ["GET /create/Property", USERS],
  ["POST /create/Property", USERS, { name: "Mine" }],
  ["GET /create/Measure", ["admin"]],
  ["POST /create/Measure", ["admin"], { name: "Mass" }],
  ["GET /rules", ["admin"]],
  ["POST /rules", ["admin"], rules()],
  ["GET /authorities/board/rules", ["chair", "admin"]],
  ["POST /authorities/board/rules", ["chair", "admin"], rules("board")],
  ["GET /account", USERS],
  ["POST /account", USERS, { fullName: "A. N. Other" }],
  ["POST /account/tokens", USERS, { label: "More" }],
  ["GET /users", ["admin"]],
  ["POST /users", ["admin"], () => ({ name: fresh() })],
  ["GET /users/outsider", ["admin"]],
  ["POST /users/outsider", ["admin"], { fullName: "Out" }],
  ["GET /workgroups", USERS],
  ["POST /workgroups", ["admin"], () => ({ name: fresh() })],
  ["GET /workgroups/team", USERS],
  ["POST /workgroups/team", ["manager", "admin"], { name: "Team" }],
  ["POST /workgroups/team/members", ["manager", "admin"], { user: "guest", role: "viewer" }],
  ["GET /authorities", ALL],
  ["POST /authorities", ["admin"], () => ({ name: fresh() })],
  ["GET /authorities/board", ALL],
  ["POST /authorities/board", ["chair", "admin"], { name: "Board" }],
  ["POST /authorities/board/members", ["chair", "admin"], { user: "guest", role: "manager" }],
];

function outcomeOf({ status, location }) {
  if (status === 404) return "hidden";
  if (status === 401 || location?.startsWith("/login")) return "log in";
  if (status === 403) return "refused";
  return status === 200 || status === 303 ? "allowed" : status;
}

async function outcomes(request, form = {}) {
  const [method, path] = request.split(" ");
  const found = {};
  for (const user of ALL) {
    const body = await (typeof form === "function" ? form(user) : form);
    found[user] = outcomeOf(await site.fetch(user, body.path ?? path, method === "POST" ? body : undefined));
  }
  return found;
}

function expected(request, allowed) {
  const id = /(?:\/item\/|&b=|\?item=)(\w+)/.exec(request)?.[1];
  const ofItem = ["doomed", "codes"].includes(id) ? TEAM : (SEEN_BY[id] ?? ALL);
  // The review pages ask a visitor to log in before they look for anything.
  const ofReviews = ["visitor", ...(request.includes("/request") ? REVIEWERS : ofItem)];
  const seers = request.includes("/reviews") ? ofReviews : ofItem;
  const refusal = (user) => (seers.includes(user) ? (user === "visitor" ? "log in" : "refused") : "hidden");
  return Object.fromEntries(ALL.map((user) => [user, allowed.includes(user) ? "allowed" : refusal(user)]));
}

beforeAll(async () => {
  await site.as("admin", (view) => view.accounts.create("guest", {}));
  const codes = { id: "codes", type: "ValueDomain", name: "Zebracorn codes", workgroup: "team", submitter: "author" };
  await site.add({ items: [codes] });
});

test.each(TABLE)("%s", async (request, allowed, form) => {
  expect(await outcomes(request, form)).toEqual(expected(request, allowed));
});

// These do not fit the table. Logging in, and a change of password that succeeds, are in pages.test.js.
const OWN = ["POST /account/tokens/mine/revoke", "POST /account/password", "POST /login"];

test(OWN[0], async () => {
  const token = async (user) => ({
    path: `/account/tokens/${(await site.as(user === "visitor" ? "admin" : user, (view) => view.accounts.createToken("x"))).id}/revoke`,
  });
  expect(await outcomes(OWN[0], token)).toEqual(expected(OWN[0], USERS));
  expect((await site.fetch("admin", (await token("outsider")).path, {})).status).toBe(404);
});

test(`${OWN[1]} needs a user`, async () => {
  const found = await outcomes(OWN[1], { password: PASSWORD, again: "something else" });
  expect(found).toEqual({ visitor: "log in", ...Object.fromEntries(USERS.map((user) => [user, 422])) });
});

test("only a workgroup's editors create items in it", async () => {
  const found = await outcomes("POST /create/Property", { name: "The team's", workgroup: "team" });
  expect(ALL.filter((user) => found[user] === "allowed")).toEqual(["submitter", ...STEWARDS]);
});

test("the table has every route", async () => {
  const { services } = site.host;
  const apps = services.references("http.route").map((reference) => services.acquire(reference));
  expect(apps).toHaveLength(3);
  const routes = apps.flatMap((app) => app.routes);
  const requests = [...TABLE.map(([request]) => request), ...OWN];
  const isTested = ({ method, path }) =>
    requests.some((request) => new RegExp(`^${method} ${path.replace(/:\w+/g, "[^/]+")}$`).test(request.split("?")[0]));
  expect(routes.length).toBeGreaterThan(58);
  expect(routes.filter((route) => !isTested(route))).toEqual([]);
});

test("no page shows a private item's name to one who may not see it", async () => {
  const paths = [
    ...TABLE.flatMap(([request]) => /^GET (.*)/.exec(request)?.[1] ?? []),
    ...["/search?q=property", "/search?workgroup=team", "/suggestions?q=zebra", "/compare?a=public&b=public"],
  ];
  const showing = async (user) => {
    const pages = await Promise.all(paths.map((path) => site.fetch(user, path)));
    return paths.filter((_path, at) => pages[at].text.includes("Zebracorn"));
  };
  expect(await showing("viewer")).toEqual(
    expect.arrayContaining(["/item/public", "/suggestions?q=zebra", "/compare?a=public&b=public"]),
  );
  for (const user of ["visitor", "outsider", "registrar", "chair"])
    expect([user, await showing(user)]).toEqual([user, []]);
  expect((await site.fetch("visitor", "/search?q=zebracorn")).text).not.toContain("Open concept");
});

test("every POST from another site is refused", async () => {
  const { headers } = await site.fetch("visitor", "/login", { name: "outsider", password: PASSWORD });
  const cookie = headers.get("set-cookie").split(";")[0];
  for (const request of [...TABLE.map(([first]) => first), ...OWN].filter((each) => each.startsWith("POST"))) {
    const { status, text } = await site.fetch(
      "visitor",
      request.slice(5),
      {},
      { cookie, origin: "https://other.example" },
    );
    expect([request, status, /another site/.test(text)]).toEqual([request, 403, true]);
  }
});

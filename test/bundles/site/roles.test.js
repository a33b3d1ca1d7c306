import { beforeAll, expect, test } from "vitest";
import { siteHost } from "../../support/site.js";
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
  ]),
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
    const body = method === "POST" ? await (typeof form === "function" ? form(user) : form) : undefined;
    found[user] = outcomeOf(await site.fetch(user, typeof body?.path === "string" ? body.path : path, body));
  }
  return found;
}

function expected(request, allowed) {
  const id = /(?:\/item\/|&b=)(\w+)/.exec(request)?.[1];
  const seers = id === "doomed" ? TEAM : (SEEN_BY[id] ?? ALL);
  const refusal = (user) => (seers.includes(user) ? (user === "visitor" ? "log in" : "refused") : "hidden");
  return Object.fromEntries(ALL.map((user) => [user, allowed.includes(user) ? "allowed" : refusal(user)]));
}

beforeAll(() => site.as("admin", (view) => view.accounts.create("guest", {})));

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
  const { routes } = services.acquire(
    services.references("http.route").find(({ bundle }) => bundle.name === "bundlehost.site"),
  );
  const requests = [...TABLE.map(([request]) => request), ...OWN];
  const isTested = ({ method, path }) =>
    requests.some((request) => new RegExp(`^${method} ${path.replace(/:\w+/g, "[^/]+")}$`).test(request));
  expect(routes.length).toBeGreaterThan(40);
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

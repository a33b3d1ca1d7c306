import { beforeAll, expect, test } from "vitest";
import { PASSWORD, siteHost, USERS } from "../../support/site.js";

const site = siteHost();

const ALL = ["visitor", ...USERS];
const STEWARDS = ["steward", "manager", "root"];
const EDITORS = ["author", "submitter", ...STEWARDS];
const TEAM = ["viewer", ...EDITORS];
/** Who sees each item; the others must be told that there is none. */
const SEEN_BY = { measure: ALL, public: ALL, locked: [...TEAM, "registrar"], draft: TEAM };

let serial = 0;
const fresh = () => `new${serial++}`;
const revisionOf = (id) => site.as("root", async (view) => (await view.detail(id)).revision);
const edit = (id) => async () => ({ _revision: await revisionOf(id), definition: fresh() });
const endorse = (state) => ({ authority: "board", state, date: "2020-01-01", _checked: `${state} board` });
const rules = (authority) => async () => ({
  text: `# ${fresh()}`,
  _revision: (await site.as("root", (view) => view.rules.get(authority))).revision,
});

async function disposable() {
  await site.add({
    items: [{ id: "doomed", type: "Property", name: "Doomed", workgroup: "team", submitter: "author" }],
  });
  return { _revision: await revisionOf("doomed") };
}

const editable = { measure: ["root"], public: STEWARDS, locked: STEWARDS, draft: EDITORS };
const endorsable = { measure: [], public: ["registrar", "root"], locked: ["registrar", "root"], draft: ["root"] };
const supersedable = {
  measure: [],
  public: [...STEWARDS, "registrar"],
  locked: [...STEWARDS, "registrar"],
  draft: EDITORS,
};
const deletable = { measure: ["root"], public: ["root"], locked: ["root"], draft: EDITORS };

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
  ["GET /create/Measure", ["root"]],
  ["POST /create/Measure", ["root"], { name: "Mass" }],
  ["GET /rules", ["root"]],
  ["POST /rules", ["root"], rules()],
  ["GET /authorities/board/rules", ["chair", "root"]],
  ["POST /authorities/board/rules", ["chair", "root"], rules("board")],
  ["GET /account", USERS],
  ["POST /account", USERS, { fullName: "A. N. Other" }],
  ["POST /account/tokens", USERS, { label: "More" }],
  ["GET /users", ["root"]],
  ["POST /users", ["root"], () => ({ name: fresh() })],
  ["GET /users/outsider", ["root"]],
  ["POST /users/outsider", ["root"], { fullName: "Out" }],
  ["GET /workgroups", USERS],
  ["POST /workgroups", ["root"], () => ({ name: fresh() })],
  ["GET /workgroups/team", USERS],
  ["POST /workgroups/team", ["manager", "root"], { name: "Team" }],
  ["POST /workgroups/team/members", ["manager", "root"], { user: "guest", role: "viewer" }],
  ["GET /authorities", ALL],
  ["POST /authorities", ["root"], () => ({ name: fresh() })],
  ["GET /authorities/board", ALL],
  ["POST /authorities/board", ["chair", "root"], { name: "Board" }],
  ["POST /authorities/board/members", ["chair", "root"], { user: "guest", role: "manager" }],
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

beforeAll(() => site.as("root", (view) => view.accounts.create("guest", { password: PASSWORD })));

test.each(TABLE)("%s", async (request, allowed, form) => {
  expect(await outcomes(request, form)).toEqual(expected(request, allowed));
});

// Hashing a password is slow on purpose, so the right ones are tried once, in pages.test.js.
const OWN = ["POST /account/tokens/mine/revoke", "POST /account/password", "POST /login"];

test(OWN[0], async () => {
  const token = async (user) => ({
    path: `/account/tokens/${(await site.as(user === "visitor" ? "root" : user, (view) => view.accounts.createToken("x"))).id}/revoke`,
  });
  expect(await outcomes(OWN[0], token)).toEqual(expected(OWN[0], USERS));
  expect((await site.fetch("root", (await token("outsider")).path, {})).status).toBe(404);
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
  const { headers } = await site.fetch("visitor", "/login", { name: "guest", password: PASSWORD });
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

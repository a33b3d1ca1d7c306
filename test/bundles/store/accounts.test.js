import { afterEach, describe, expect, test, vi } from "vitest";
import { ENGINES, newRegistry, PASSWORD, PEOPLE, refusal, sharedRegistry } from "../../support/store.js";

const request = (headers, method = "POST") => new Request("http://registry.test/page", { method, headers });

afterEach(() => vi.useRealTimers());

describe.each(ENGINES)("accounts on %s", (engine) => {
  const registry = sharedRegistry(engine, PEOPLE);
  const logIn = (name, password = PASSWORD, address = "192.0.2.1") =>
    registry.store.logIn(request(), { name, password, address });
  const session = async (name) => ({ cookie: `theme=dark; ${(await logIn(name)).cookie.split(";")[0]}` });
  const whoIs = async (headers) => (await registry.store.viewFor(request(headers))).user?.name;
  const later = (minutes) => vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + minutes * 60_000 });

  test("a new store has no user, and the first superuser's password is kept only as a scrypt hash", async () => {
    const { store, place } = await newRegistry(engine);
    expect(await store.hasSuperuser()).toBe(false);
    expect((await refusal(store.makeSuperuser("a b", "short"))).problems).toEqual({
      name: expect.stringContaining("letter or digit"),
      password: "must have at least 8 characters",
    });
    await store.makeSuperuser("Zoë", "pa\u0308ssword 1");
    expect(await store.hasSuperuser()).toBe(true);
    const { user, cookie } = await store.logIn(request(), { name: " ZOË", password: "pässword 1", address: "::1" });
    expect(user).toMatchObject({ name: "Zoë", superuser: true });
    const stored = JSON.stringify([
      await place.sql("select * from entries"),
      await place.sql("select * from sessions", "sessions.sqlite"),
    ]);
    expect(stored).toContain("$scrypt$ln=15,r=8,p=3$");
    for (const secret of ["ssword 1", cookie.match(/=([^;]+)/)[1]]) expect(stored).not.toContain(secret);
  });

  test("a session lasts until log-out, or for 14 days", async () => {
    expect((await logIn("viewer")).cookie).toMatch(/; HttpOnly; SameSite=Lax$/);
    const secure = await registry.store.logOut(request({ "x-forwarded-proto": "https" }));
    expect(secure.cookie).toMatch(/Max-Age=0.*; Secure$/);
    const [first, second] = [await session("viewer"), await session("viewer")];
    await registry.store.logOut(request(first));
    expect([await whoIs(first), await whoIs(second)]).toEqual([undefined, "viewer"]);
    later(14 * 24 * 60 + 1);
    expect(await whoIs(second)).toBeUndefined();
  });

  test("a wrong password and an unknown user get the same answer", async () => {
    const [wrong, unknown] = [await refusal(logIn("viewer", "wrong")), await refusal(logIn("nobody"))];
    expect([wrong.code, wrong.message]).toEqual(["LOGIN_FAILED", unknown.message]);
  });

  test("ten failures, even at once, bar that name from that address for 15 minutes", async () => {
    const errors = await Promise.all(Array.from({ length: 14 }, () => refusal(logIn("Steward", "wrong"))));
    expect(errors.filter(({ code }) => code === "LOGIN_FAILED")).toHaveLength(10);
    expect(await refusal(logIn("steward"))).toMatchObject({
      code: "LOGIN_LIMIT",
      status: 429,
      fix: "try again in 15 minutes",
    });
    expect((await logIn("steward", PASSWORD, "192.0.2.2")).user.name).toBe("steward");
    later(15);
    expect((await logIn("steward")).user.name).toBe("steward");
  });

  test("fifty failures bar a name from every address", async () => {
    for (let n = 0; n < 50; n++)
      expect(await refusal(logIn("chair", "wrong", `198.51.100.${n}`))).toMatchObject({ status: 401 });
    expect(await refusal(logIn("chair"))).toMatchObject({ code: "LOGIN_LIMIT" });
  });

  test.each([
    [{}, true],
    [{ origin: "http://registry.test" }, true],
    [{ "sec-fetch-site": "same-origin", origin: "https://proxy.test" }, true],
    [{ origin: "http://registry.test:81" }, false],
    [{ origin: "null" }, false],
    [{ "sec-fetch-site": "same-site" }, false],
    [{ "sec-fetch-site": "cross-site", origin: "http://registry.test" }, false],
  ])("a post with %j is taken: %s", async (headers, taken) => {
    const { store } = registry;
    const attempt = { name: "author", password: PASSWORD, address: "::1" };
    for (const call of [store.viewFor, store.logOut, (post) => store.logIn(post, attempt)])
      expect((await refusal(call(request(headers))))?.code).toBe(taken ? undefined : "CROSS_SITE");
    expect(await refusal(store.viewFor(request(headers, "GET")))).toBeUndefined();
  });

  test("a token works until it is revoked, and its secret is given once", async () => {
    const { accounts } = await registry.as("author");
    const { secret, ...token } = await accounts.createToken("Nightly");
    expect((await accounts.tokens()).at(-1)).toEqual(token);
    expect(await whoIs({ authorization: `bearer ${secret}` })).toBe("author");
    expect(await refusal((await registry.as("admin")).accounts.revokeToken(token.id))).toMatchObject({ status: 404 });
    await accounts.revokeToken(token.id);
    expect(await refusal(whoIs({ authorization: `Bearer ${secret}` }))).toMatchObject({ code: "TOKEN_INVALID" });
  });

  test("a new password needs the old one, and ends the user's sessions", async () => {
    const before = await session("manager");
    const { accounts } = await registry.as("manager");
    expect((await refusal(accounts.changePassword("wrong", "a new password"))).problems).toHaveProperty("current");
    expect(await refusal(accounts.update("manager", { password: "a new password" }))).toMatchObject({ status: 403 });
    await accounts.changePassword(PASSWORD, "a new password");
    expect([await whoIs(before), (await refusal(logIn("manager"))).code]).toEqual([undefined, "LOGIN_FAILED"]);
  });

  test("a disabled user has no session, token, log-in or view", async () => {
    const before = await session("submitter");
    const { accounts } = await registry.as("admin");
    await accounts.update("submitter", { disabled: true });
    const attempts = [
      () => whoIs({ authorization: "Bearer token-of-submitter" }),
      () => logIn("submitter"),
      () => registry.as("submitter"),
    ];
    for (const attempt of attempts) expect(await refusal(attempt())).toMatchObject({ status: 401 });
    await accounts.update("submitter", { disabled: false });
    expect(await whoIs(before)).toBeUndefined();
  });

  test("nobody raises their own rights, no superuser gives up theirs, and names differ by more than case", async () => {
    const own = (await registry.as("outsider")).accounts;
    expect(await own.update("outsider", { fullName: "O. Sider" })).toMatchObject({ fullName: "O. Sider" });
    expect(await refusal(own.update("outsider", { superuser: true }))).toMatchObject({ status: 403 });
    const { accounts } = await registry.as("admin");
    for (const changes of [{ superuser: false }, { disabled: true }])
      expect(await refusal(accounts.update("admin", changes))).toMatchObject({ status: 422 });
    expect((await refusal(accounts.create("VIEWER", {}))).problems).toEqual({ name: "is taken" });
    expect(JSON.stringify(await accounts.list())).not.toMatch(/scrypt|hash/i);
  });
});

test("two hundred failures bar an address, whatever the names", async () => {
  const users = Array.from({ length: 21 }, (_, n) => ({ ...PEOPLE.users[0], name: `user${n}` }));
  const { store } = await newRegistry("SQLite", { users });
  const logIn = (n, password, address) => refusal(store.logIn(request(), { name: `user${n}`, password, address }));
  for (let n = 0; n < 200; n++) expect(await logIn(n % 20, "wrong", "192.0.2.1")).toMatchObject({ status: 401 });
  expect(await logIn(20, PASSWORD, "192.0.2.1")).toMatchObject({ code: "LOGIN_LIMIT" });
  expect(await logIn(20, PASSWORD, "192.0.2.2")).toBeUndefined();
});

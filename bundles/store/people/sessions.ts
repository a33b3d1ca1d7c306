import type { User } from "bundlehost.items";
import { StoreError } from "../contract/errors.js";
import type { LogInAttempt } from "../contract/store.js";
import { LIMITS } from "../contract/values.js";
import type { Database } from "../db/database.js";
import { attempt } from "./attempts.js";
import type { Directory } from "./directory.js";
import { digest, newSecret, verifyPassword } from "./secrets.js";

const COOKIE = "bundlehost_session";
const SESSION_SECONDS = LIMITS.sessionDays * 86_400;

/** A session holds only while the password is the one that opened it, however that comes to be changed. */
const credentialOf = (user: User): string => digest(user.passwordHash ?? "");

function sessionHash(request: Request): string | undefined {
  const secret = request.headers.get("cookie")?.match(new RegExp(`(?:^|;)\\s*${COOKIE}=([\\w-]+)`))?.[1];
  return secret && digest(secret);
}

function cookie(request: Request, secret: string, seconds: number): string {
  // The header counts from any peer, also a proxy that is not under trustedProxies: it can only protect the sender's cookie.
  const secure = request.url.startsWith("https:") || request.headers.get("x-forwarded-proto")?.startsWith("https");
  return `${COOKIE}=${secret}; Path=/; Max-Age=${seconds}; HttpOnly; SameSite=Lax${secure ? "; Secure" : ""}`;
}

/** Browsers say where a post comes from, in headers that no page can set. Other clients send neither. */
function refuseCrossSite({ method, headers, url }: Request): void {
  if (method === "GET" || method === "HEAD") return;
  const site = headers.get("sec-fetch-site");
  const origin = headers.get("origin");
  const isOwnOrigin = origin === null || (URL.canParse(origin) && new URL(origin).host === new URL(url).host);
  if (site === null ? isOwnOrigin : site === "same-origin" || site === "none") return;
  throw new StoreError("CROSS_SITE", "this request came from a page of another site", {
    fix: "open the form in the registry itself, or use an API token",
  });
}

/** `undefined` for a visitor. An expired session is a visitor's; a wrong token is a mistake worth reporting. */
export async function userOf({ db }: Database, directory: Directory, request: Request): Promise<User | undefined> {
  // Another scheme, such as Basic, is meant for a proxy in front.
  const bearer = request.headers.get("authorization")?.match(/^bearer\b\s*(.*)$/i);
  if (bearer) {
    const user = directory.userWithToken(digest(bearer[1] ?? ""));
    if (user && !user.disabled) return user;
    throw new StoreError("TOKEN_INVALID", "the API token is wrong or revoked", { fix: "log in and make a new one" });
  }
  refuseCrossSite(request);
  const hash = sessionHash(request);
  const session = hash && (await db.selectFrom("sessions").selectAll().where("hash", "=", hash).executeTakeFirst());
  if (!session || session.expires <= new Date().toISOString()) return undefined;
  const user = directory.get("user", session.user_name);
  return user && !user.disabled && credentialOf(user) === session.credential ? user : undefined;
}

export async function logIn(
  database: Database,
  directory: Directory,
  request: Request,
  { name, password, address }: LogInAttempt,
): Promise<{ user: User; cookie: string }> {
  refuseCrossSite(request);
  const failed = new StoreError("LOGIN_FAILED", "the user name or the password is wrong");
  if (typeof name !== "string" || typeof password !== "string" || password.length > LIMITS.longestPassword)
    throw failed;
  const user = directory.findUser(name);
  const hash = user?.disabled ? undefined : user?.passwordHash;
  if (!(await attempt(database, { name, address }, () => verifyPassword(password, hash))) || !user) throw failed;
  const secret = newSecret();
  await database.write(async (db) => {
    const expires = new Date(Date.now() + SESSION_SECONDS * 1000).toISOString();
    const session = { hash: digest(secret), user_name: user.name, credential: credentialOf(user), expires };
    await db.deleteFrom("sessions").where("expires", "<=", new Date().toISOString()).execute();
    await db.insertInto("sessions").values(session).execute();
  });
  return { user, cookie: cookie(request, secret, SESSION_SECONDS) };
}

export async function logOut(database: Database, request: Request): Promise<{ cookie: string }> {
  refuseCrossSite(request);
  const hash = sessionHash(request);
  if (hash) await database.write((db) => db.deleteFrom("sessions").where("hash", "=", hash).execute());
  return { cookie: cookie(request, "", 0) };
}

export async function endSessions(database: Database, user: string): Promise<void> {
  await database.write((db) => db.deleteFrom("sessions").where("user_name", "=", user).execute());
}

import { createHash, randomBytes, scrypt, timingSafeEqual } from "node:crypto";
import { LIMITS } from "../contract/values.js";
import type { Input } from "../input.js";

/** 32 MiB, and as much work as OWASP asks for. Each hash names its own cost, so this can rise. */
const COST = { ln: 15, r: 8, p: 3 };
const MOST_MEMORY = 2 ** 28;
const NOTATION = /^\$scrypt\$ln=(\d\d?),r=(\d\d?),p=(\d\d?)\$([\w+/]+)\$([\w+/]{43})$/;

function derive(password: string, salt: Buffer, { ln, r, p }: typeof COST): Promise<Buffer> {
  return new Promise((resolve, reject) =>
    scrypt(password.normalize("NFKC"), salt, 32, { N: 2 ** ln, r, p, maxmem: MOST_MEMORY }, (error, key) =>
      error ? reject(error) : resolve(key),
    ),
  );
}

export function checkPassword(input: Input, password: unknown): string {
  const text = input.text("password", password ?? "", LIMITS.longestPassword) ?? "";
  if (text.length < LIMITS.shortestPassword)
    input.refuse("password", `must have at least ${LIMITS.shortestPassword} characters`);
  return text;
}

/** In the PHC string format. */
export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(16);
  const parts = [salt, await derive(password, salt, COST)].map((bytes) => bytes.toString("base64").replace(/=+$/, ""));
  return `$scrypt$ln=${COST.ln},r=${COST.r},p=${COST.p}$${parts.join("$")}`;
}

/** Takes as long without a hash as with one, so that the time tells nobody which users exist. */
export async function verifyPassword(password: string, hash: string | undefined): Promise<boolean> {
  const [, ln, r, p, salt = "", key] = NOTATION.exec(hash ?? "") ?? [];
  const cost = key ? { ln: Number(ln), r: Number(r), p: Number(p) } : COST;
  // An imported hash may name a cost that cannot be met.
  const derived = await derive(password, Buffer.from(salt, "base64"), cost).catch(() => undefined);
  return !!key && !!derived && timingSafeEqual(derived, Buffer.from(key, "base64"));
}

/** For a session or an API token. */
export function newSecret(): string {
  return randomBytes(32).toString("base64url");
}

/** What is stored in place of a random secret. */
export function digest(secret: string): string {
  return createHash("sha256").update(secret).digest("hex");
}

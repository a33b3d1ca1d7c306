import { createPrivateKey, createPublicKey, generateKeyPairSync, type KeyObject, sign, verify } from "node:crypto";
import { existsSync } from "node:fs";
import { BundleError, type Location } from "../errors/bundle-error.js";
import { readText } from "../files/read.js";
import { listingOf, type TarEntry } from "./tar.js";

export const SIGNATURE_FILE = "bundlehost.sig";
const VERSION = 1;
const LIMIT = { maxBytes: 2 ** 16 };
const PEM = /-----BEGIN ([A-Z\d ]{1,40})-----([^-]*)-----END \1-----/g;

export function generateKeys(): { privateKey: string; publicKey: string } {
  return generateKeyPairSync("ed25519", {
    privateKeyEncoding: { type: "pkcs8", format: "pem" },
    publicKeyEncoding: { type: "spki", format: "pem" },
  });
}

export function readPrivateKey(file: string): KeyObject {
  return keysIn(readText(file, LIMIT), "PRIVATE", { file })[0] as KeyObject;
}

/** Whether it is the private half of a pair as `keygen` writes it. */
export function isSigningKey(file: string): boolean {
  try {
    return file.endsWith(".key") && existsSync(file.replace(/key$/, "pub")) && readPrivateKey(file) !== undefined;
  } catch {
    return false;
  }
}

/** Each entry is the path of a file with public keys, or the text of one. */
export function readTrustedKeys(entries: readonly string[]): KeyObject[] {
  return entries.flatMap((entry) =>
    entry.includes("-----BEGIN")
      ? keysIn(entry, "PUBLIC", undefined)
      : keysIn(readText(entry, LIMIT), "PUBLIC", { file: entry }),
  );
}

/** The content of the signature file for these entries, as `confine` gives them. */
export function signatureOf(entries: readonly TarEntry[], key: KeyObject): Buffer {
  const signature = sign(null, messageOf(entries), key).toString("base64");
  const fields = { version: VERSION, key: idOf(createPublicKey(key)), signature };
  return Buffer.from(`${JSON.stringify(fields, undefined, 2)}\n`);
}

/** Throws unless one of these keys has signed exactly these entries. `top` is the path of the bundle among them. */
export function checkSignature(
  entries: readonly TarEntry[],
  top: string,
  trusted: readonly KeyObject[],
  subject: string,
  location?: Location,
): void {
  const fix = "get it from its author again, or sign it with: bundlehost pack --sign <key>";
  const file = entries.find(({ path }) => path === top + SIGNATURE_FILE);
  if (!file) {
    const reason = "this host runs only what one of its trusted keys has signed";
    throw new BundleError("SIGNATURE_MISSING", `${subject} is not signed`, { location, reason, fix });
  }
  const invalid = (reason: string): BundleError =>
    new BundleError("SIGNATURE_INVALID", `the signature of ${subject} does not hold`, { location, reason, fix });
  const { version, key: id, signature } = fieldsOf(file.content);
  if (typeof version === "number" && version > VERSION) throw invalid("a newer bundlehost made it");
  if (version !== VERSION || typeof id !== "string" || typeof signature !== "string")
    throw invalid(`${SIGNATURE_FILE} is damaged`);
  const key = trusted.find((one) => idOf(one) === id);
  if (!key) {
    throw new BundleError("SIGNATURE_UNTRUSTED", `${subject} is signed by a key that this host does not trust`, {
      location,
      reason: `it names the key ${JSON.stringify(id.slice(0, 80))}`,
      fix: "if you trust its author, add their public key to trustedKeys",
    });
  }
  const message = messageOf(entries.filter((entry) => entry !== file));
  if (!verify(null, message, key, Buffer.from(signature, "base64")))
    throw invalid("a file was changed, added or removed after it was signed");
}

/** Folders are left out, since tools that pack the same files again differ in whether they list them. */
function messageOf(entries: readonly TarEntry[]): Buffer {
  const listing = listingOf(entries.filter(({ type }) => type !== "folder"));
  return Buffer.from(`bundlehost signature ${VERSION}\n${JSON.stringify(listing)}`);
}

function fieldsOf(content: Buffer): Record<string, unknown> {
  try {
    return Object(JSON.parse(content.toString("utf8", 0, LIMIT.maxBytes)));
  } catch {
    return {};
  }
}

/** The line in the middle of the public key's file. */
function idOf(key: KeyObject): string {
  return key.export({ type: "spki", format: "der" }).toString("base64");
}

/** Reads PEM however it was indented, wrapped or joined on its way through an editor or a variable. */
function keysIn(text: string, kind: "PUBLIC" | "PRIVATE", location: Location | undefined): KeyObject[] {
  const invalid = (reason: string): BundleError =>
    new BundleError("KEY_INVALID", `this is not an Ed25519 ${kind.toLowerCase()} key`, {
      location,
      reason,
      fix: `give the ${kind === "PUBLIC" ? ".pub" : ".key"} file that bundlehost keygen writes`,
    });
  const blocks = [...text.matchAll(PEM)];
  if (blocks.length === 0)
    throw invalid(`it has no lines from -----BEGIN ${kind} KEY----- to -----END ${kind} KEY-----`);
  return blocks.map(([, label, body = ""]) => {
    if (label !== `${kind} KEY`) throw invalid(`it is labelled ${label}`);
    const der = Buffer.from(body.replace(/\\[rn]/g, ""), "base64");
    let key: KeyObject;
    try {
      key =
        kind === "PUBLIC"
          ? createPublicKey({ key: der, format: "der", type: "spki" })
          : createPrivateKey({ key: der, format: "der", type: "pkcs8" });
    } catch {
      throw invalid("its content is damaged");
    }
    if (key.asymmetricKeyType !== "ed25519") throw invalid(`its type is ${key.asymmetricKeyType}`);
    return key;
  });
}

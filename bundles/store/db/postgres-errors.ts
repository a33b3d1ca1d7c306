import { StoreError } from "../contract/errors.js";
import { busy, codeOf } from "./engine.js";

const LOCK_NOT_AVAILABLE = "55P03";

/** By the error's code or else its message: what the operator can do about it. Codes of five characters are SQLSTATEs. */
const FIXES: readonly (readonly [RegExp, string])[] = [
  [
    /^\w*(CERT|ERR_TLS|ERR_SSL|UNABLE_TO_VERIFY)/,
    "the server's certificate is not trusted: add ?sslmode=verify-full&sslrootcert=<the file of its authority> to the store's url, and use the host name that the certificate has",
  ],
  [/^25006/, "the server or this user is read-only: name the primary server in the store's url"],
  [
    /^3F000/,
    "the schema in the connection's search_path is missing, or this user may not use it: run CREATE SCHEMA, or GRANT USAGE",
  ],
  [
    /^(42P07|42710)/,
    "another program's table has a name that the store needs: give the store a schema of its own, by ?options=-csearch_path=<schema> in its url",
  ],
  [/^42P01/, "one of the store's tables is missing: check the search_path in the store's url, or restore a backup"],
  [
    /^(25P03|57014)|no answer came/,
    "the connection fell silent or the server is overloaded; try again, or raise silenceTimeout",
  ],
  [/^ENOENT/, "check the socket folder or the certificate file that the store's url names"],
  [
    // Network errors, and the classes for connections, log-ins, databases, rights, resources and shutdowns.
    /^(E[A-Z_]+ |08|28|3D|42501|53|57P| (Connection terminated|timeout e|Client has encountered|SASL:|The server does not))/,
    "check that the server runs, that the database exists, and the user and password in the store's url",
  ],
];

/** `place` names the server and the database, without the password. */
export function explainPostgres(error: unknown, place: string): StoreError | undefined {
  const code = codeOf(error);
  if (code === LOCK_NOT_AVAILABLE) return busy();
  const message = error instanceof Error ? error.message : "";
  const [, fix] = FIXES.find(([pattern]) => pattern.test(`${code} ${message}`)) ?? [];
  if (!fix) return undefined;
  return new StoreError("STORE_UNAVAILABLE", "the store's PostgreSQL database cannot be used", {
    reason: `${place}: ${message || code}`,
    fix,
    cause: error,
  });
}

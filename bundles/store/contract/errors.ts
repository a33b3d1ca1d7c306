import { BundleError } from "bundlehost";

const STATUSES = {
  INPUT_INVALID: 422,
  LOGIN_REQUIRED: 401,
  LOGIN_FAILED: 401,
  TOKEN_INVALID: 401,
  LOGIN_LIMIT: 429,
  FORBIDDEN: 403,
  CROSS_SITE: 403,
  NOT_FOUND: 404,
  EDIT_STALE: 409,
  ITEM_IN_USE: 409,
  REVIEW_CLOSED: 409,
  STORE_BUSY: 503,
  STORE_UNAVAILABLE: 503,
} as const;

interface Details {
  readonly reason?: string;
  readonly fix?: string;
  readonly cause?: unknown;
  readonly problems?: Readonly<Record<string, string>>;
}

/** A refusal by the store. Its `summary`, `fix` and `problems` are fit to show to the user who asked. */
export class StoreError extends BundleError {
  /** The HTTP status that suits it. */
  readonly status: (typeof STATUSES)[keyof typeof STATUSES];
  /** For INPUT_INVALID: by field, words that follow the field's label, such as "is required". */
  readonly problems: Readonly<Record<string, string>>;

  constructor(code: keyof typeof STATUSES, summary: string, { problems = {}, ...details }: Details = {}) {
    super(code, summary, details);
    this.status = STATUSES[code];
    this.problems = problems;
  }
}

/** Also for what exists but is hidden, so that the answer tells nothing. */
export function notFound(thing: string): StoreError {
  return new StoreError("NOT_FOUND", `there is no such ${thing}, or you may not see it`);
}

export function stale(thing: string): StoreError {
  return new StoreError("EDIT_STALE", `somebody else has changed the ${thing} since you opened it`, {
    fix: "nothing was saved; look at it as it is now, and make your change again",
  });
}

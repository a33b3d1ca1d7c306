export interface Tables {
  /** One row. The counters go up in the transaction that makes the change. */
  registry: {
    schema_version: number;
    /** Tells this database from any other, in stamps. */
    id: string;
    content_changes: number;
    access_changes: number;
    directory_changes: number;
    has_held_items: Flag;
  };
  /** Users, workgroups, authorities and rule sets. */
  entries: Versioned & { kind: string; id: string; position: number };
  /** All columns but `key`, `change` and those of `Versioned` are copied from the body, to be searched and sorted by. */
  items: Versioned & {
    key: number;
    id: string;
    uuid: string;
    type: string;
    sort_name: string;
    workgroup: string | null;
    submitter: string | null;
    origin_id: string | null;
    /** JSON: who made this revision, when and how. Null if it is older than the store's history. */
    change: string | null;
  };
  /** The revisions that `items` held before. `access` is the JSON of what decided who saw one, until the day `replaced`. */
  revisions: { item: number; revision: number; change: string | null; access: string; replaced: string; body: string };
  reviews: {
    id: string;
    authority: string;
    requester: string | null;
    outcome: string;
    created: string;
    edited: Flag;
    body: string;
  };
  /** By ids. */
  review_items: { review: string; item: string; is_part: Flag };
  sessions: { hash: string; user_name: string; credential: string; expires: string };
  attempts: { subject: string; failures: number; expires: string };

  // The rest is derived from the items and their types, by the indexer.

  /**
   * When each status is the current one: from `first_day` up to, but not on, `end_day`. An open review request gives its
   * items a period of no days, which lets the authority's registrars see them as a past status would.
   */
  periods: { item: number; authority: string; state: number; first_day: string; end_day: string };
  /** `words` are those that the source is found by because of this link; null if the link is not indexed. */
  links: { source: number; field: string; target: string; source_name: string; words: string | null };
  search: { rowid: number; terms: string };
  /** What the items of a type were indexed by; empty if not all by the same. */
  recipes: { type: string; recipe: string };
}

type Flag = 0 | 1;

interface Versioned {
  revision: number;
  /** Whether it was changed in the registry since it was last imported. */
  edited: Flag;
  /** JSON. */
  body: string;
}

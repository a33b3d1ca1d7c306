import {
  type Authority,
  DEFAULT_LOCKED_STATE,
  DEFAULT_PUBLIC_STATE,
  defined,
  type Entry,
  type RuleSet,
  type User,
  type Workgroup,
} from "bundlehost.items";
import { type Dump, identify } from "./dump.js";

/** Each by its key in the dump. */
export interface DumpDirectory {
  readonly users: ReadonlyMap<string, User>;
  readonly authorities: ReadonlyMap<string, Authority>;
  readonly workgroups: ReadonlyMap<string, Workgroup>;
  readonly ruleSets: readonly RuleSet[];
}

type Users = DumpDirectory["users"];

export function readDirectory(dump: Dump): DumpDirectory {
  const users = readUsers(dump);
  const authorities = readAuthorities(dump, users);
  return { users, authorities, workgroups: readWorkgroups(dump, users), ruleSets: readRuleSets(dump, authorities) };
}

function readUsers(dump: Dump): Users {
  return new Map(
    dump.take("user").map((row) => {
      const entry = dump.entry(row);
      const email = entry.word("email");
      if (entry.take("password")) {
        dump.findings.warn([...entry.path, "password"], "a password is left out", () => "give the user a new one");
      }
      const user = defined({
        name: entry.word("username") ?? email ?? entry.missing("email", "ann@example.org"),
        fullName: entry.word("full_name"),
        email,
        superuser: entry.flag("is_superuser") || undefined,
        disabled: entry.flag("is_active") === false || undefined,
        extra: entry.rest(),
      });
      return [row.pk, user];
    }),
  );
}

function members(dump: Dump, entry: Entry, key: string, users: Users): string[] {
  return entry.words(key).flatMap((pk) => dump.follow(entry, key, pk, users)?.name ?? []);
}

/** An authority is split between an organization row and one of its own, with the same key. */
function readAuthorities(dump: Dump, users: Users): Map<string, Authority> {
  const organizations = new Map(dump.take("organization").map((row) => [row.pk, row]));
  const authorities = new Map<string, Authority>();
  for (const row of dump.take("registrationauthority")) {
    const organization = organizations.get(row.pk);
    organizations.delete(row.pk);
    const entry = dump.entry(row, organization);
    entry.take("organization_ptr");
    const authority = defined({
      id: identify(organization ?? row, entry),
      name: entry.word("name") ?? entry.missing("name", "Health"),
      definition: entry.text("definition"),
      lockedState: entry.state("locked_state") ?? DEFAULT_LOCKED_STATE,
      publicState: entry.state("public_state") ?? DEFAULT_PUBLIC_STATE,
      registrars: members(dump, entry, "registrars", users),
      managers: members(dump, entry, "managers", users),
      extra: entry.rest(),
    });
    authorities.set(row.pk, authority);
  }
  for (const { index, label } of organizations.values()) {
    dump.findings.warn(
      [index],
      `left out a row of ${label} that is no authority`,
      () => "keep the dump if you need it",
    );
  }
  return authorities;
}

/** Older dumps list the members in the workgroup's row; newer ones have a row for each, which names its UUID. */
function readWorkgroups(dump: Dump, users: Users): Map<string, Workgroup> {
  const workgroups = new Map<string, Workgroup>();
  const rolesByKey = new Map<string, Map<string, string[]>>();
  for (const row of dump.take("workgroup")) {
    const entry = dump.entry(row);
    const id = identify(row, entry);
    const roles = {
      viewers: members(dump, entry, "viewers", users),
      submitters: members(dump, entry, "submitters", users),
      stewards: members(dump, entry, "stewards", users),
      managers: members(dump, entry, "managers", users),
    };
    const workgroup = defined({
      id,
      name: entry.word("name") ?? entry.missing("name", "Data team"),
      definition: entry.text("definition"),
      archived: entry.flag("archived") || undefined,
      ...roles,
      extra: entry.rest(),
    });
    workgroups.set(row.pk, workgroup);
    for (const key of [row.pk, id]) rolesByKey.set(key, new Map(Object.entries(roles)));
  }
  for (const row of dump.take("workgroupmembership")) {
    const entry = dump.entry(row);
    const roles = dump.reference(entry, "group", rolesByKey);
    const user = dump.reference(entry, "user", users);
    if (roles && user) dump.follow(entry, "role", `${entry.word("role")}s`, roles)?.push(user.name);
  }
  return workgroups;
}

function readRuleSets(dump: Dump, authorities: DumpDirectory["authorities"]): RuleSet[] {
  const wide = dump.take("registryvalidationrules").map((row) => ({ text: dump.entry(row).text("rules") ?? "" }));
  const own = dump.take("ravalidationrules").flatMap((row) => {
    const entry = dump.entry(row);
    const authority = dump.reference(entry, "registration_authority", authorities);
    return authority ? [{ authority: authority.id, text: entry.text("rules") ?? "" }] : [];
  });
  return [...wide, ...own];
}

import type { Services } from "bundlehost";
import {
  type Authority,
  type Catalogue,
  type Item,
  ItemFiles,
  type RuleSet,
  type State,
  type Upload,
  type Workgroup,
} from "bundlehost.items";
import { type CheckResult, Validation } from "bundlehost.validation";
import type { Actor } from "./actor.js";
import type { History } from "./contract/history.js";
import type { ImportReport, UploadOptions } from "./contract/imports.js";
import type { Reviews } from "./contract/reviews.js";
import type {
  Account,
  Endorsement,
  ItemChanges,
  ItemDetail,
  ItemDraft,
  ItemPage,
  ItemQuery,
  NumberedRow,
  Page,
  Parts,
  RowQuery,
} from "./contract/values.js";
import type { Accounts, Groups, Permissions, RuleSets, View } from "./contract/view.js";
import { Input } from "./input.js";
import { ItemEditor } from "./items/editor.js";
import { ItemHistory } from "./items/history.js";
import { findParts, type Target } from "./items/parts.js";
import { ItemReader } from "./items/reader.js";
import { UserAccounts } from "./people/accounts.js";
import { accountOf } from "./people/directory.js";
import { showAuthority, showWorkgroup, UserGroups } from "./people/groups.js";
import { UserRules } from "./people/rules.js";
import { UserReviews } from "./reviews/reviews.js";
import { type ImportRequest, importContent } from "./transfer/import.js";

const byName = (a: { name: string }, b: { name: string }): number => a.name.localeCompare(b.name, "en");

export class UserView implements View {
  readonly user: Account | undefined;
  readonly catalogue: Catalogue;
  readonly may: Permissions;
  readonly groups: Groups;
  readonly accounts: Accounts;
  readonly rules: RuleSets;
  readonly history: History;
  readonly reviews: Reviews;
  readonly #actor: Actor;
  readonly #services: Services;
  readonly #reader: ItemReader;

  constructor(actor: Actor, services: Services) {
    const { scope, rights } = actor;
    this.user = rights.user && accountOf(rights.user);
    this.catalogue = scope.catalogue;
    this.may = rights;
    this.groups = new UserGroups(actor);
    this.accounts = new UserAccounts(actor);
    this.rules = new UserRules(actor, services);
    this.history = new ItemHistory(actor);
    this.reviews = new UserReviews(actor, (items, target) => this.#runChecks(items, target));
    this.#actor = actor;
    this.#services = services;
    this.#reader = new ItemReader(scope, rights);
  }

  async *batches(query?: { readonly type?: string }): AsyncIterable<readonly Item[]> {
    for await (const batch of this.#reader.source.batches(query)) yield await this.#reader.show(batch);
  }

  async get(ids: readonly string[]): Promise<Map<string, Item>> {
    const items = await this.#reader.show([...(await this.#reader.source.get(ids)).values()]);
    return new Map(items.map((item) => [item.id, item]));
  }

  async find(idOrName: string): Promise<Item[]> {
    return this.#reader.show(await this.#reader.source.find(idOrName));
  }

  async linkingTo(ids: readonly string[], field: string): Promise<Item[]> {
    return this.#reader.show(await this.#reader.source.linkingTo(ids, field));
  }

  async authorities(): Promise<Authority[]> {
    const authorities = (await this.#actor.directory()).all("authority");
    return authorities.map((authority) => showAuthority(this.#actor.rights, authority)).sort(byName);
  }

  async workgroups(): Promise<Workgroup[]> {
    const workgroups = this.user ? (await this.#actor.directory()).all("workgroup") : [];
    return workgroups.map((workgroup) => showWorkgroup(this.#actor.rights, workgroup)).sort(byName);
  }

  async ruleSets(): Promise<RuleSet[]> {
    return this.user ? (await this.#actor.directory()).ruleSets() : [];
  }

  async detail(id: string): Promise<ItemDetail> {
    return this.#reader.describe(await this.#reader.require(id));
  }

  search(query: ItemQuery = {}): Promise<ItemPage> {
    return this.#reader.search(query);
  }

  count(query: ItemQuery = {}): Promise<number> {
    return this.#reader.count(query);
  }

  countByType(): Promise<ReadonlyMap<string, number>> {
    const { registry, scope, rights } = this.#actor;
    return registry.counts(scope, rights, () => this.#reader.countByType());
  }

  rows(id: string, field: string, query: RowQuery = {}): Promise<Page<NumberedRow>> {
    return this.#reader.rows(id, field, query);
  }

  async parts(id: string, target: Partial<Target> = {}): Promise<Parts> {
    const { scope, rights } = this.#actor;
    const { item } = await this.#reader.require(id);
    const { state, authority } = await this.#target(target);
    if (!state !== !authority) new Input().fail(state ? "authority" : "state", "is required with the other");
    const { items, withheld } = await findParts(
      scope,
      rights,
      [item],
      state && authority ? { state, authority } : undefined,
    );
    const { can } = rights.standing(item);
    return { items: await this.#reader.show(items), withheld: withheld && (can.submit || can.endorse.length > 0) };
  }

  clone(id: string, changes: ItemChanges = {}): Promise<ItemDetail> {
    return this.#edit((editor) => editor.clone(id, changes));
  }

  create(draft: ItemDraft): Promise<ItemDetail> {
    return this.#edit((editor) => editor.create(draft));
  }

  update(id: string, revision: number, changes: ItemChanges): Promise<ItemDetail> {
    return this.#edit((editor) => editor.update(id, revision, changes));
  }

  delete(id: string, revision: number): Promise<void> {
    return this.#edit((editor) => editor.delete(id, revision));
  }

  supersede(id: string, by: string | null): Promise<ItemDetail> {
    return this.#edit((editor) => editor.supersede(id, by));
  }

  endorse(id: string, endorsement: Endorsement): Promise<ItemDetail> {
    return this.#edit((editor) => editor.endorse(id, endorsement));
  }

  async import(upload: Upload, options: UploadOptions = {}): Promise<ImportReport> {
    const request = await this.#importRequest(upload, options);
    return this.#actor.write((tx, rights) => importContent(tx, { ...request, rights }));
  }

  async previewImport(upload: Upload, options: UploadOptions = {}): Promise<ImportReport> {
    const request = await this.#importRequest(upload, options);
    return this.#actor.snapshot((scope, rights) => importContent(scope, { ...request, rights }));
  }

  async validate(id: string, target: { state?: State; authority?: string } = {}): Promise<CheckResult[]> {
    this.#actor.rights.requireUser();
    const { item } = await this.detail(id);
    return this.#runChecks([item], await this.#target(target));
  }

  async #target(target: Partial<Target>): Promise<Partial<Target>> {
    const input = new Input();
    const state = input.state("state", target.state || undefined);
    const authority = target.authority || undefined;
    if (authority && !(await this.#actor.directory()).get("authority", authority))
      input.refuse("authority", "is not the id of an authority");
    input.settle();
    return { state, authority };
  }

  async #runChecks(items: readonly Item[], { state: status, authority }: Partial<Target>): Promise<CheckResult[]> {
    const rules = await this.ruleSets();
    const results: (readonly CheckResult[])[] = [];
    if (rules.length === 0) return [];
    await this.#services.use(Validation, (validation) =>
      validation.run({ rules, source: this, items, status, authority }, (batch) => results.push(batch)),
    );
    return results.flat();
  }

  async #importRequest({ name, bytes }: Upload, given: UploadOptions): Promise<ImportRequest> {
    this.#actor.rights.requireUser();
    const { overwrite, choices, signal, progress } = given;
    const content = await this.#services.use(ItemFiles, (files) => files.read({ name, bytes }, choices));
    const options = { overwrite, progress, workgroup: given.workgroup || undefined };
    return { file: name, content, options, checkpoint: this.#actor.registry.checkpoint(signal, "import") };
  }

  #edit<R>(change: (editor: ItemEditor) => Promise<R>): Promise<R> {
    return this.#actor.write((tx, rights) => change(new ItemEditor(tx, rights)));
  }
}

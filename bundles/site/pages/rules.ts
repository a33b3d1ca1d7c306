import type { BundleError } from "bundlehost";
import { type StoredRuleSet, StoreError } from "bundlehost.store";
import { layOut, Validation } from "bundlehost.validation";
import { type Content, type Html, html } from "../html.js";
import { hidden } from "../parts/controls.js";
import { card, facts, heading, link } from "../parts/layout.js";
import { notice, refusalNotice, sentence } from "../parts/notices.js";
import { pathTo, redirect } from "../paths.js";
import { attempt, type Routes, type Visit } from "../visit.js";

const EXAMPLE = `- status: Standard
  object: DataElement
  checks:
    - validator: RegexValidator
      name: No lower-case initial
      severity: warning
      field: name
      regex: '^[^a-z]'`;

const PRIMER = html`<pre>${EXAMPLE}</pre>
  <p class="muted">Indent with spaces. Whatever follows a # is a comment, and is kept.
    ${link("/help", "Help")} has the names of the types, their fields and the statuses.</p>`;

export const rules: Routes = {
  "GET /rules": show,
  "POST /rules": save,
  "GET /authorities/:id/rules": show,
  "POST /authorities/:id/rules": save,
};

async function stored(visit: Visit): Promise<StoredRuleSet> {
  const authority = visit.param("id") || undefined;
  visit.need(visit.view.may.editRules(authority), "edit this rule set");
  return visit.view.rules.get(authority);
}

function check(visit: Visit, { text }: StoredRuleSet): Promise<BundleError[]> {
  return visit.context.services.use(Validation, (validation) => validation.check({ text }));
}

async function show(visit: Visit): Promise<Response> {
  const ruleSet = await stored(visit);
  return editor(visit, ruleSet, await check(visit, ruleSet));
}

async function save(visit: Visit): Promise<Response> {
  const current = await stored(visit);
  const typed = { ...current, text: visit.posted("text"), revision: Number(visit.posted("_revision")) };
  if (visit.form.has("check") || visit.form.has("indent")) {
    const shown = visit.form.has("indent") ? { ...typed, text: layOut(typed.text) } : typed;
    const mistakes = await check(visit, shown);
    return editor(visit, shown, mistakes, mistakes.length === 0 && notice("good", "No mistakes. It is not saved yet."));
  }
  return attempt(
    async () => {
      await visit.view.rules.save(typed);
      return redirect(`${new URL(visit.request.url).pathname}?done=saved`);
    },
    async (refusal) => {
      if (Array.isArray(refusal.cause))
        return editor(visit, typed, refusal.cause, notice("bad", "Nothing was saved yet."), refusal.status);
      if (refusal.code !== "EDIT_STALE") return editor(visit, typed, [], refusalNotice(refusal), refusal.status);
      const { text, revision } = await stored(visit);
      const message = html`Somebody else saved this rule set while you were editing it.
        Yours is in the editor, and saving again will replace theirs, which is:<pre>${text}</pre>`;
      return editor(visit, { ...typed, revision }, [], notice("bad", message), refusal.status);
    },
  );
}

const isOfLayout = ({ message }: BundleError): boolean => /indent|dash|space/.test(message);

function mistakeList(mistakes: readonly BundleError[]): Html {
  return html`<ul class="rows mistakes" id="mistakes">${mistakes.map(({ location, summary, reason, fix }) => {
    const line = location?.line ?? 1;
    return html`<li>
      <button type="button" data-line="${line}">Line ${line}</button>
      <div><strong>${sentence(summary)}</strong> ${reason && sentence(reason)}${fix && html`<p class="muted fix">Fix: ${fix}</p>`}</div>
    </li>`;
  })}</ul>`;
}

async function editor(
  visit: Visit,
  ruleSet: StoredRuleSet,
  mistakes: readonly BundleError[],
  message?: Content,
  status?: number,
): Promise<Response> {
  const authority = (await visit.view.authorities()).find(({ id }) => id === ruleSet.authority);
  if (ruleSet.authority && !authority) throw new StoreError("NOT_FOUND", "there is no such authority");
  const validators = await visit.context.services.use(Validation, (validation) => validation.validators());
  const title = authority ? `Rules of ${authority.name}` : "Registry-wide rules";
  const above = authority && link(pathTo("authorities", authority.id), authority.name);
  const below = `Registrars see these checks before they endorse an item for ${authority ? "this" : "any"} authority.`;
  const body = html`${heading(title, { above, below })}${message}
    <div class="columns wide-side">
      <form class="card" method="post" action="${new URL(visit.request.url).pathname}">
        ${mistakes.length > 0 && mistakeList(mistakes)}
        ${mistakes.some(isOfLayout) && html`<p><button name="indent">Indent it for me</button></p>`}
        <label for="rules">Rule set</label>
        <div class="code-editor">
          <div class="gutter" aria-hidden="true"></div>
          <textarea id="rules" name="text" rows="26" wrap="off" spellcheck="false" autocapitalize="off"
            ${mistakes.length > 0 && html` aria-invalid="true" aria-describedby="mistakes"`}>\n${ruleSet.text}</textarea>
        </div>
        ${hidden("_revision", ruleSet.revision)}
        <div class="actions">
          <button class="primary">Save</button>
          <button name="check">Check without saving</button>
        </div>
      </form>
      <aside aria-label="How to write rules">
        ${card("A rule", PRIMER)}
        ${card("Validators", facts(validators.map(({ name, description }) => [name, description || "No description."])))}
      </aside>
    </div>`;
  return visit.page(title, body, status);
}

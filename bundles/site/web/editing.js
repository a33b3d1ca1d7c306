import { latestFetcher } from "./dom.js";

/** Makes the name from the fields that the type chose: their text, or the names of the items that they link to. */
export function enhanceSuggestion(button) {
  const { form } = button;
  function textsOf(name) {
    const picker = form.querySelector(`.picker[data-name="${name}"]`);
    if (picker) return [...picker.querySelectorAll(".chips span")].map(({ textContent }) => textContent);
    const control = form.querySelector(`[name="${name}"]`);
    const text = control?.matches("[data-rich]")
      ? new DOMParser().parseFromString(control.value, "text/html").body.textContent
      : control?.value;
    return [text?.replace(/\s+/g, " ").trim()];
  }
  button.addEventListener("click", () => {
    const names = button.dataset.suggest.split(" ");
    const suggestion = names.flatMap(textsOf).filter(Boolean).join(button.dataset.separator);
    const box = form.querySelector("[name=name]");
    if (suggestion) box.value = suggestion;
    // With nothing to make it from, show where to begin.
    (suggestion ? box : (document.getElementById(`field-${names[0]}`) ?? box)).focus();
  });
}

/** Has the browser ask before a link or a reload drops what is not saved. */
export function guardUnsaved(form) {
  const contents = () => JSON.stringify([...new FormData(form)].filter(([name, value]) => value && name !== "q"));
  const isTyped = ({ value, defaultValue }) => value !== defaultValue;
  const isUnsaved =
    form.dataset.unsaved === "true" || [...form.querySelectorAll("[type=text], textarea")].some(isTyped);
  const saved = isUnsaved ? undefined : contents();
  let sent;
  form.addEventListener("submit", () => (sent = contents()));
  window.addEventListener("beforeunload", (event) => [saved, sent].includes(contents()) || event.preventDefault());
}

/** Shows the checks for a status as soon as it is chosen. */
export function followChecks(form) {
  const fetchPage = latestFetcher(async (response) =>
    new DOMParser().parseFromString(await response.text(), "text/html"),
  );
  async function refresh() {
    const choices = [...new FormData(form)].filter(([name]) => ["state", "authority", "item"].includes(name));
    const page = await fetchPage(`${location.pathname}?${new URLSearchParams(choices)}`);
    const checks = page?.getElementById("checks");
    if (checks) document.getElementById("checks").replaceChildren(...checks.childNodes);
  }
  form.addEventListener("change", ({ target }) => target.matches("select") && refresh());
  const isChanged = ({ options, selectedIndex }) =>
    selectedIndex !==
    Math.max(
      [...options].findIndex((option) => option.defaultSelected),
      0,
    );
  const catchUp = () => [...form.querySelectorAll("select")].some(isChanged) && refresh();
  catchUp();
  // On the way back to a page, a browser restores its choices after the scripts have run, and sends no event.
  window.addEventListener("pageshow", () => setTimeout(catchUp));
}

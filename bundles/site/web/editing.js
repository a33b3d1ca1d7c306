import { element, latestFetcher } from "./dom.js";

/** Adds, moves and removes the rows of a table field. */
export function enhanceGrid(grid) {
  const body = grid.querySelector("tbody");
  const blank = body.lastElementChild.cloneNode(true);
  grid.addEventListener("click", ({ target }) => {
    const action = target.dataset.row;
    const row = target.closest("tr");
    if (action === "add") body.appendChild(blank.cloneNode(true)).querySelector("input, select, textarea").focus();
    if (action === "up" && row.previousElementSibling) row.after(row.previousElementSibling);
    if (action === "remove") {
      row.remove();
      grid.querySelector("[data-row=add]").focus();
    }
  });
}

const FORMATS = {
  Bold: (text) => `<strong>${text}</strong>`,
  Italic: (text) => `<em>${text}</em>`,
  List: (text) =>
    `<ul>\n${text
      .split("\n")
      .map((line) => `<li>${line}</li>\n`)
      .join("")}</ul>`,
  Link: (text) => `<a href="${/^https?:\/\/\S+$/.test(text) ? text : "https://"}">${text}</a>`,
};

/** Buttons that put tags round the selected text. */
export function enhanceRichText(area) {
  const buttons = Object.entries(FORMATS).map(([label, format]) => {
    const button = element("button", { type: "button", class: "quiet" }, label);
    button.addEventListener("click", () => {
      const { selectionStart: start, selectionEnd: end } = area;
      area.setRangeText(format(area.value.slice(start, end)), start, end, "select");
      area.focus();
    });
    return button;
  });
  area.after(element("div", { class: "toolbar" }, ...buttons));
}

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

/** Shows the checks for a status as soon as it is chosen. */
export function followChecks(form) {
  const fetchPage = latestFetcher(async (response) =>
    new DOMParser().parseFromString(await response.text(), "text/html"),
  );
  form.addEventListener("change", async ({ target }) => {
    if (!target.matches("select")) return;
    const { state, authority } = Object.fromEntries(new FormData(form));
    const page = await fetchPage(`${location.pathname}?${new URLSearchParams({ state, authority })}`);
    const checks = page?.getElementById("checks");
    if (checks) document.getElementById("checks").replaceChildren(...checks.childNodes);
  });
}

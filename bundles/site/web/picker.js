import { element, latestFetcher } from "./dom.js";

const TYPING_PAUSE = 120;

/** Makes a link's text box suggest items. What is picked becomes a chip with a hidden input. */
export function enhancePicker(picker) {
  const box = picker.querySelector("input[type=text]");
  const chips = picker.querySelector(".chips");
  const list = element("ul", {
    class: "suggestions",
    role: "listbox",
    id: `${box.id}-list`,
    "aria-label": "Suggestions",
  });
  const fetchItems = latestFetcher((response) => response.json());
  let offered = [];
  let active = -1;
  let timer;

  function show(isOpen) {
    list.hidden = !isOpen;
    box.setAttribute("aria-expanded", isOpen);
    activate(-1);
  }

  function activate(index) {
    active = index;
    for (const [at, option] of [...list.children].entries()) option.setAttribute("aria-selected", at === index);
    const option = list.children[index];
    option?.scrollIntoView({ block: "nearest" });
    if (option) box.setAttribute("aria-activedescendant", option.id);
    else box.removeAttribute("aria-activedescendant");
  }

  async function suggest() {
    const query = new URLSearchParams({ q: box.value, type: picker.dataset.type });
    const found = await fetchItems(new URL(`../suggestions?${query}`, import.meta.url));
    if (!found || document.activeElement !== box) return;
    const picked = [...chips.querySelectorAll("input")].map(({ value }) => value);
    offered = found.filter(({ id }) => !picked.includes(id) && id !== picker.dataset.except);
    const options = offered.map(({ name, type, version, superseded, definition }, at) =>
      element(
        "li",
        { role: "option", id: `${list.id}-${at}` },
        name,
        element(
          "small",
          {},
          [superseded && "Superseded", type, version && `version ${version}`, definition].filter(Boolean).join(" · "),
        ),
      ),
    );
    list.replaceChildren(
      ...(options.length > 0
        ? options
        : [element("li", { class: "muted", role: "option", "aria-disabled": true }, "Nothing matches")]),
    );
    show(true);
  }

  function pick(item) {
    if (!item) return;
    clearTimeout(timer);
    if (!("many" in picker.dataset)) chips.replaceChildren();
    const value = element("input", { type: "hidden", name: picker.dataset.name, value: item.id });
    const remove = element("button", { type: "button", "aria-label": `Remove ${item.name}` }, "×");
    chips.append(element("li", {}, element("span", {}, item.name), value, remove));
    box.value = "";
    show(false);
  }

  box.setAttribute("role", "combobox");
  box.setAttribute("aria-autocomplete", "list");
  box.setAttribute("aria-controls", list.id);
  picker.append(list);
  show(false);
  if (document.activeElement === box) suggest();

  box.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(suggest, TYPING_PAUSE);
  });
  box.addEventListener("click", suggest);
  box.addEventListener("blur", () => show(false));
  box.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && list.hidden) suggest();
    else if (step) activate(Math.min(Math.max(active + step, 0), offered.length - 1));
    else if (event.key === "Enter" && !list.hidden) pick(offered[Math.max(active, 0)]);
    else if (event.key === "Escape") show(false);
    else return;
    event.preventDefault();
  });
  // Pressing on the list must not take the focus from the box, which would close the list before the click.
  list.addEventListener("mousedown", (event) => event.preventDefault());
  list.addEventListener("click", ({ target }) => pick(offered[[...list.children].indexOf(target.closest("li"))]));
  chips.addEventListener("click", ({ target }) => {
    if (!target.matches("button")) return;
    target.closest("li").remove();
    box.focus();
  });
}

import { element } from "./dom.js";
import { isAddress, toFragment, toMarkup } from "./markup.js";
import Squire from "./squire.js";

function askForLink(editor) {
  const typed = window.prompt("The link's address")?.trim();
  if (!typed) return;
  editor.makeLink(isAddress(typed) ? typed : `${/^[^/@]+@[^/]+$/.test(typed) ? "mailto:" : "https://"}${typed}`);
}

/** A button's name and face, the tag that shows it as pressed, and how that is put on and taken off. */
const FORMATS = [
  ["Bold", () => element("b", {}, "B"), "B", (editor) => editor.bold(), "removeBold"],
  ["Italic", () => element("i", {}, "I"), "I", (editor) => editor.italic(), "removeItalic"],
  ["Strike out", () => element("s", {}, "S"), "S", (editor) => editor.strikethrough(), "removeStrikethrough"],
  ["Superscript", () => "x²", "SUP", (editor) => editor.superscript(), "removeSuperscript"],
  ["Subscript", () => "x₂", "SUB", (editor) => editor.subscript(), "removeSubscript"],
  ["Bulleted list", () => "• List", "UL", (editor) => editor.makeUnorderedList(), "removeList"],
  ["Numbered list", () => "1. List", "OL", (editor) => editor.makeOrderedList(), "removeList"],
  ["Link", () => "Link", "A", askForLink, "removeLink"],
];

function toolbarOf(editor, name, showSource) {
  const buttons = FORMATS.map(([label, face, tag, apply, remove]) => {
    const attributes = { type: "button", class: "quiet", title: label, "aria-label": label, "aria-pressed": false };
    const button = element("button", attributes, face());
    button.addEventListener("click", () => {
      if (editor.hasFormat(tag)) editor[remove]();
      else apply(editor);
      editor.focus();
    });
    editor.addEventListener("pathChange", () => button.setAttribute("aria-pressed", editor.hasFormat(tag)));
    return button;
  });
  buttons.push(element("button", { type: "button", class: "quiet" }, "Edit as HTML"));
  buttons.at(-1).addEventListener("click", showSource);
  const toolbar = element("div", { class: "toolbar", role: "toolbar", "aria-label": `Format of ${name}` }, ...buttons);
  // The toolbar is one stop for Tab, and the arrows move within it.
  for (const button of buttons.slice(1)) button.tabIndex = -1;
  toolbar.addEventListener("keydown", ({ key, target }) => {
    const step = { ArrowRight: 1, ArrowLeft: -1 }[key];
    if (step) buttons.at((buttons.indexOf(target) + step) % buttons.length).focus();
  });
  toolbar.addEventListener("mousedown", (event) => event.preventDefault());
  return toolbar;
}

/** Puts an editor in the place of a text area. That still holds the value, which stays as it was until it is edited. */
function enhanceRichText(area) {
  const { id, required } = area;
  const [label] = area.labels;
  label.id = `${id}-label`;
  const root = element("div", {
    id,
    class: "prose",
    role: "textbox",
    "aria-multiline": true,
    "aria-labelledby": label.id,
  });
  for (const name of ["aria-describedby", "aria-invalid"])
    if (area.hasAttribute(name)) root.setAttribute(name, area.getAttribute(name));
  root.setAttribute("aria-required", required);
  const frame = element("div", { class: "editor" }, root);
  area.before(frame);
  Object.assign(area, { id: "", hidden: true, required: false });

  const editor = new Squire(root, { blockTag: "P", sanitizeToDOMFragment: toFragment });
  editor.setHTML(area.dataset.rich);
  const unedited = toMarkup(root);
  new MutationObserver(() => {
    const markup = toMarkup(root);
    area.value = markup === unedited ? area.defaultValue : markup;
  }).observe(root, { subtree: true, childList: true, characterData: true, attributeFilter: ["href"] });

  function showSource() {
    frame.remove();
    Object.assign(area, { id, hidden: false, required }).focus();
  }
  frame.prepend(toolbarOf(editor, label.textContent, showSource));
  label.addEventListener("click", () => root.focus());
}

function enhanceAll() {
  for (const area of document.querySelectorAll("textarea[data-rich]:not([hidden])")) {
    // Somebody who began before this script came goes on undisturbed.
    if (area.value === area.defaultValue && area !== document.activeElement) enhanceRichText(area);
  }
}

// On the way back to a page, the browser puts back what had been typed, but only after the scripts have run.
if (performance.getEntriesByType("navigation")[0]?.type !== "back_forward") enhanceAll();
else window.addEventListener("pageshow", () => setTimeout(enhanceAll), { once: true });

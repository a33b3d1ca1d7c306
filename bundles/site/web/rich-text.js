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
function enhanceRichText(area, markup) {
  const { id, required, value } = area;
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
  editor.setHTML(markup);
  const unedited = toMarkup(root);
  new MutationObserver(() => {
    const edited = toMarkup(root);
    area.value = edited === unedited ? value : edited;
  }).observe(root, { subtree: true, childList: true, characterData: true, attributeFilter: ["href"] });

  function showSource() {
    frame.remove();
    Object.assign(area, { id, hidden: false, required }).focus();
    offerEditor(area);
  }
  frame.prepend(toolbarOf(editor, label.textContent, showSource));
  label.onclick = () => root.focus();
  return root;
}

/** The server reads the HTML, so that the editor begins with what the item's page would show. */
function offerEditor(area) {
  const button = element("button", { type: "button" }, "Use the editor");
  const status = element("span", { role: "status" });
  const offer = element("p", { class: "help" }, button, " ", status);
  area.after(offer);
  button.addEventListener("click", async () => {
    const text = area.value;
    const request = { method: "POST", body: new URLSearchParams({ text }) };
    const answer = await fetch(new URL("../rich-text", import.meta.url), request)
      .then((response) => response.json())
      .catch(() => undefined);
    if (!offer.isConnected || area.value !== text) return;
    if (answer?.markup === undefined) {
      status.textContent = answer ? "The editor would drop this text's pictures." : "The editor could not be opened.";
      return;
    }
    offer.remove();
    enhanceRichText(area, answer.markup).focus();
  });
}

function enhanceAll() {
  for (const area of document.querySelectorAll("textarea[data-rich]:not([hidden])")) {
    // Somebody who began before this script came goes on undisturbed.
    const isUntouched = area.value === area.defaultValue && area !== document.activeElement;
    if (isUntouched && "markup" in area.dataset) enhanceRichText(area, area.dataset.markup);
    else offerEditor(area);
  }
}

// On the way back to a page, the browser puts back what had been typed, but only after the scripts have run.
if (performance.getEntriesByType("navigation")[0]?.type !== "back_forward") enhanceAll();
else window.addEventListener("pageshow", () => setTimeout(enhanceAll), { once: true });

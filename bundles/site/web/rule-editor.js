import { element } from "./dom.js";

/** Numbers the lines, marks those with mistakes, and keeps the indentation on a new line. */
export function enhanceRuleEditor(editor) {
  const area = editor.querySelector("textarea");
  const gutter = editor.querySelector(".gutter");
  const buttons = [...document.querySelectorAll("[data-line]")];
  const wrong = buttons.map(({ dataset }) => Number(dataset.line));
  const lineCount = () => area.value.split("\n").length;
  const checkedCount = area.defaultValue.split("\n").length;

  function number() {
    const count = lineCount();
    if (count === gutter.children.length) return;
    // Once lines have come or gone, the marks would be beside the wrong ones.
    const isWrong = (line) => count === checkedCount && wrong.includes(line);
    const rows = document.createDocumentFragment();
    for (let line = 1; line <= count; line++)
      rows.append(element("div", isWrong(line) ? { class: "wrong" } : {}, String(line).padStart(5)));
    gutter.replaceChildren(rows);
  }

  function goTo(line) {
    const lines = area.value.split("\n");
    const start = lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, 0);
    area.focus();
    area.setSelectionRange(start, start + (lines[line - 1]?.length ?? 0));
    area.scrollTop = (gutter.children[line - 1]?.offsetTop ?? 0) - area.clientHeight / 2;
  }

  number();
  gutter.scrollTo(0, area.scrollTop);
  area.addEventListener("input", number);
  area.addEventListener("scroll", () => gutter.scrollTo(0, area.scrollTop));
  area.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    const line = area.value.slice(0, area.selectionStart).split("\n").at(-1);
    // Unlike setting the value, this can be undone.
    if (document.execCommand("insertText", false, `\n${" ".repeat(/^ *(- +)?/.exec(line)[0].length)}`))
      event.preventDefault();
  });
  for (const button of buttons) button.addEventListener("click", () => goTo(Number(button.dataset.line)));
}

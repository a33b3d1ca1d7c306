const CELLS = "input:not([type=hidden]), select, textarea";

const isEmpty = (row) => [...row.querySelectorAll("[name]")].every(({ value }) => value === "");

/** Adds, moves, removes and pastes the rows of a table field. */
export function enhanceGrid(grid) {
  const body = grid.querySelector("tbody");
  const box = grid.querySelector("details textarea");
  const status = grid.querySelector("[role=status]");
  // The last row came empty, but may have been typed in since.
  const blank = body.lastElementChild.cloneNode(true);
  for (const cell of blank.querySelectorAll(CELLS)) cell.value = "";
  const addRow = () => body.appendChild(blank.cloneNode(true));

  /** The text waits in the box for pasting, so it is saved with the form even if no answer comes. */
  async function paste(text, row) {
    const waiting = `${text.replace(/\r\n?/g, "\n").trimEnd()}\n`;
    box.value += (/[^\n]$/.test(box.value) ? "\n" : "") + waiting;
    status.textContent = "Reading the pasted rows…";
    const url = new URL(`../paste/${grid.dataset.type}/${grid.dataset.name}`, import.meta.url);
    const { rows, message } = await fetch(url, { method: "POST", body: new URLSearchParams({ text }) })
      .then((response) => response.json())
      .catch(() => ({ message: "The pasted rows will be added when you save." }));
    status.textContent = message;
    if (rows === undefined) {
      box.closest("details").open = true;
      return;
    }
    box.value = box.value.replace(waiting, "");
    if (!row.isConnected) body.insertAdjacentHTML("beforeend", rows);
    else row.insertAdjacentHTML(isEmpty(row) ? "beforebegin" : "afterend", rows);
    status.scrollIntoView({ block: "nearest" });
  }

  /** A column that is pasted beside its codes goes down their rows, if that overwrites nothing. */
  function fillDown(text, cell) {
    const lines = text.trimEnd().split(/\r\n?|\n/);
    const rows = [...body.rows].slice(cell.parentElement.sectionRowIndex).slice(0, lines.length);
    const boxes = rows.filter((row) => !isEmpty(row)).map((row) => row.cells[cell.cellIndex].querySelector(CELLS));
    if (boxes.length < lines.length || boxes.some(({ type, value }) => type !== "text" || value)) return false;
    for (const [index, line] of lines.entries()) boxes[index].value = line;
    return true;
  }

  grid.addEventListener("click", ({ target }) => {
    const action = target.dataset.row;
    const row = target.closest("tr");
    if (action === "add") addRow().querySelector(CELLS).focus();
    if (action === "up" && row.previousElementSibling) row.after(row.previousElementSibling);
    if (action === "remove") {
      (row.nextElementSibling?.querySelector("[data-row=remove]") ?? grid.querySelector("[data-row=add]")).focus();
      row.remove();
    }
  });
  body.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.isComposing || !event.target.matches("input, select")) return;
    event.preventDefault();
    const row = event.target.closest("tr");
    const below = row.nextElementSibling;
    if (below && !isEmpty(below)) below.cells[event.target.closest("td").cellIndex].querySelector(CELLS).focus();
    else if (below || !isEmpty(row)) (below ?? addRow()).querySelector(CELLS).focus();
  });
  body.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text/plain");
    const cell = event.target.closest("td");
    const isColumn = event.target.matches("input") && /[\r\n]/.test(text.trim());
    if (!isColumn && !text.trim().includes("\t")) return;
    if (cell.cellIndex === 0 || text.trim().includes("\t")) paste(text, cell.parentElement);
    else if (fillDown(text, cell)) status.textContent = "The pasted lines went into one row each.";
    else {
      status.textContent = "The pasted lines went into one cell. To fill rows, copy their codes with them.";
      return;
    }
    event.preventDefault();
  });
}

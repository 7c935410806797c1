// A table with a filter, a search, sorting and pages.

const PAGE_ROWS = 8;
const fixed = (value, digits) => (value === null ? "" : value.toFixed(digits).replace(/^-(?=[0.]*$)/, "").replace("-", "−"));

// Rounding must not turn doubt into certainty.
const probabilityText = (value, hasRivals) => (value > 0.999 && hasRivals ? ">0.999" : fixed(value, 3));

// In a narrow window each row becomes a card, in which every cell repeats its column's name.
function nameCells(table) {
  const names = [...table.tHead.rows[0].cells].map((cell) => cell.textContent);
  for (const row of table.tBodies[0].rows) {
    for (const cell of row.cells) if (cell.colSpan === 1) cell.dataset.name = names[cell.cellIndex];
  }
}

class PagedTable {
  // The ids of its elements start with `prefix`. The last of the filters lets every row pass.
  constructor(prefix, rows, { noun, columns, filters, texts, onChoice }) {
    Object.assign(this, { rows, noun, columns, filters, texts, onChoice, part: (id) => byId(prefix + id) });
    this.collator = new Intl.Collator("en", { numeric: true });
    this.part("filter").append(...this.filters.map(([name, test]) =>
      html("option", {}, `${name} (${rows.filter(test).length.toLocaleString("en")})`)));
    this.part("table").tHead.append(html("tr", {}, this.columns.map((column) => this.heading(column))));
    this.part("search").oninput = this.part("filter").onchange = () => this.refresh();
    this.part("previous").onclick = () => this.showPage(this.page - 1);
    this.part("next").onclick = () => this.showPage(this.page + 1);
    this.refresh();
  }

  heading(column) {
    const button = html("button", {}, column.name);
    const cell = html("th", { class: column.class, scope: "col" }, button);
    button.onclick = () => {
      const isDescending = cell.getAttribute("aria-sort") === "ascending";
      for (const other of cell.parentNode.children) other.removeAttribute("aria-sort");
      cell.setAttribute("aria-sort", isDescending ? "descending" : "ascending");
      this.sort(column.key, isDescending ? -1 : 1);
    };
    return cell;
  }

  // Missing values come last in either direction.
  sort(key, direction) {
    const compare = (a, b) => (typeof a === "string" ? this.collator.compare(a, b) : a - b);
    this.rows = this.rows.map((row) => [key(row), row])
      .sort(([a], [b]) => (a === null || b === null ? (a === null) - (b === null) : direction * compare(a, b)))
      .map(([, row]) => row);
    this.refresh();
  }

  refresh() {
    const words = this.part("search").value.toLowerCase().match(/\S+/g) ?? [];
    const contentOf = (row) => (row.content ??= this.texts(row).join(" ").toLowerCase());
    const found = this.rows.filter((row) => (this.limit?.(row) ?? true) && words.every((word) => contentOf(row).includes(word)));
    this.shown = found.filter(this.filters[this.part("filter").selectedIndex][1]);
    this.hiddenByFilter = found.length - this.shown.length;
    this.showPage(0);
  }

  // Shows the rows that pass `test`, whatever was searched for; without a test, all rows again.
  limitTo(test) {
    this.limit = test;
    this.part("search").value = "";
    this.part("filter").selectedIndex = 0;
    this.refresh();
  }

  filterBy(name) {
    this.part("filter").selectedIndex = this.filters.findIndex(([each]) => each === name);
    this.refresh();
  }

  showPage(page) {
    this.page = page;
    const start = page * PAGE_ROWS;
    const rows = this.shown.slice(start, start + PAGE_ROWS);
    const hint = this.hiddenByFilter ? ` ${this.hiddenByFilter} under “${this.filters.at(-1)[0]}”.` : "";
    const empty = html("tr", {}, html("td", { colspan: this.columns.length, class: "absent" }, `No ${this.noun[0]} here.${hint}`));
    this.part("table").tBodies[0].replaceChildren(...(rows.length ? rows.map((row, n) => this.tableRow(row, start + n)) : [empty]));
    nameCells(this.part("table"));
    const [first, last, total] = [start + 1, start + rows.length, this.shown.length].map((n) => n.toLocaleString("en"));
    this.part("range").textContent = rows.length ? `${first}–${last} of ${total}` : `0 ${this.noun[1]}`;
    this.part("previous").disabled = page === 0;
    this.part("next").disabled = start + PAGE_ROWS >= this.shown.length;
  }

  tableRow(row, index) {
    const cells = this.columns.map((column) => html("td", { class: column.class, title: column.tip?.(row) },
      column.show ? column.show(row) : `${column.key(row) ?? ""}`));
    const node = html("tr", { tabindex: 0, "aria-current": `${row === this.chosen}` }, cells);
    node.onclick = () => this.chooseAndFocus(index, true);
    node.onkeydown = (event) => {
      const step = { ArrowDown: 1, ArrowUp: -1, Enter: 0 }[event.key];
      if (step === undefined) return;
      event.preventDefault();
      this.chooseAndFocus(index + step, step === 0);
    };
    return node;
  }

  chooseAndFocus(index, isSought) {
    if (!this.shown[index]) return;
    this.choose(index, isSought);
    this.part("table").tBodies[0].children[index % PAGE_ROWS].focus({ preventScroll: true });
  }

  // `isSought` if the reader wants to be taken to what the choice shows.
  choose(index, isSought) {
    if (!this.shown[index]) return;
    this.chosen = this.shown[index];
    this.showPage(Math.floor(index / PAGE_ROWS));
    this.onChoice(this.chosen, isSought);
  }
}

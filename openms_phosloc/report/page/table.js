// The table of matches: filter, search, sort and pages. A row is a record of rows.py.

const PAGE_ROWS = 8;
const spaced = (name) => name.replaceAll("_", " ");
const fixed = (value, digits) => (value === null ? "" : value.toFixed(digits).replace(/^-(?=[0.]*$)/, "").replace("-", "−"));
const scanOf = (row) => /\bscan=(\d+)$/.exec(row.spectrum)?.[1] ?? row.spectrum;
const hasPlot = (row) => Array.isArray(row.plot);
const statusTag = (status) => html("span", { class: `status ${status.replace(/\W/g, "")}` }, spaced(status));
const agreeing = (row) => Object.values(row.calls).filter(([, , sites]) => `${sites}` === `${row.sites}`).length;

function peptideTag(letters, sites) {
  const parts = [...letters].map((letter, n) => (sites.includes(n) ? html("mark", {}, letter) : letter));
  return html("span", { class: "peptide" }, parts);
}

// Rounding must not turn doubt into certainty.
function probabilityText(row) {
  return row.probability > 0.999 && row.status !== "unambiguous" ? ">0.999" : fixed(row.probability, 3);
}

function scoreText(status, score) {
  return status === "unambiguous" ? "" : fixed(score, Math.abs(score) > 1 ? 1 : 3);
}

function columnsFor(rows, scoreName) {
  const any = (test) => rows.some(test);
  const number = { class: "number" };
  const hasProbabilities = any((row) => row.probability !== null);
  return [
    { name: "Peptide", key: (row) => row.letters, show: (row) => peptideTag(row.letters, row.sites), tip: (row) => row.text },
    any((row) => row.site) && { name: "Protein site", key: (row) => row.site || null, class: "clipped", tip: (row) => row.site },
    {
      name: "Status",
      key: (row) => row.status,
      show: (row) => [statusTag(row.status), !["used", row.status].includes(row.outcome) && statusTag(row.outcome)],
    },
    hasProbabilities
      ? { name: "Probability", key: (row) => row.score, show: probabilityText, ...number }
      : { name: scoreName, key: (row) => row.score, show: (row) => scoreText(row.status, row.score), ...number },
    hasProbabilities && {
      name: "FLR", key: (row) => row.flr, show: (row) => row.flr !== null && `${fixed(100 * row.flr, 2)}%`, ...number,
    },
    any((row) => Object.keys(row.calls).length > 1) && {
      name: "Methods agree",
      key: (row) => (row.score === null ? null : agreeing(row)),
      show: (row) => row.score !== null && `${agreeing(row)} of ${Object.keys(row.calls).length}`,
      ...number,
    },
    { name: "Charge", key: (row) => row.charge, ...number },
    { name: "m/z", key: (row) => row.mz, show: (row) => fixed(row.mz, 4), ...number },
    { name: "Minutes", key: (row) => row.minutes, show: (row) => fixed(row.minutes, 2), ...number },
    any((row) => row.run) && { name: "Run", key: (row) => row.run, class: "clipped" },
    { name: "Scan", key: scanOf, class: "number clipped", tip: (row) => row.spectrum },
    any((row) => row.plot === null) && {
      name: "Spectrum", key: (row) => +hasPlot(row), show: (row) => hasPlot(row) && "●", ...number,
    },
  ].filter((column) => column);
}

function filtersFor(rows) {
  const isUsed = (row) => row.outcome === "used";
  const filters = {
    "Confident, with a site": isUsed,
    Localized: (row) => isUsed(row) && row.status === "localized",
    Ambiguous: (row) => isUsed(row) && row.status === "ambiguous",
    Moved: (row) => isUsed(row) && row.searched,
    "Methods disagree": (row) => isUsed(row) && agreeing(row) < Object.keys(row.calls).length,
    "With a spectrum": rows.every(hasPlot) ? () => false : hasPlot,
  };
  return [...Object.entries(filters).filter(([, test]) => rows.some(test)), ["All first hits", () => true]];
}

class MatchTable {
  constructor(rows, scoreName, onChoice) {
    Object.assign(this, { rows, onChoice, columns: columnsFor(rows, scoreName), filters: filtersFor(rows) });
    this.collator = new Intl.Collator("en", { numeric: true });
    for (const row of rows) {
      const texts = [row.letters, row.text, row.site, ...row.proteins, row.status, row.spectrum, row.run];
      row.content = texts.join(" ").toLowerCase();
    }
    byId("filter").append(...this.filters.map(([name, test]) =>
      html("option", {}, `${name} (${rows.filter(test).length.toLocaleString("en")})`)));
    byId("table").tHead.append(html("tr", {}, this.columns.map((column) => this.heading(column))));
    byId("search").oninput = byId("filter").onchange = () => this.refresh();
    byId("previous").onclick = () => this.showPage(this.page - 1);
    byId("next").onclick = () => this.showPage(this.page + 1);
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
    const words = byId("search").value.toLowerCase().split(/\s+/);
    const found = this.rows.filter((row) => words.every((word) => row.content.includes(word)));
    this.shown = found.filter(this.filters[byId("filter").selectedIndex][1]);
    this.hiddenByFilter = found.length - this.shown.length;
    this.showPage(0);
  }

  showPage(page) {
    this.page = page;
    const start = page * PAGE_ROWS;
    const rows = this.shown.slice(start, start + PAGE_ROWS);
    const hint = this.hiddenByFilter ? ` ${this.hiddenByFilter} under “All first hits”.` : "";
    const empty = html("tr", {}, html("td", { colspan: this.columns.length, class: "absent" }, `No match here.${hint}`));
    byId("table").tBodies[0].replaceChildren(...(rows.length ? rows.map((row, n) => this.tableRow(row, start + n)) : [empty]));
    const [first, last, total] = [start + 1, start + rows.length, this.shown.length].map((n) => n.toLocaleString("en"));
    byId("range").textContent = rows.length ? `${first}–${last} of ${total}` : "0 matches";
    byId("previous").disabled = page === 0;
    byId("next").disabled = start + PAGE_ROWS >= this.shown.length;
  }

  tableRow(row, index) {
    const cells = this.columns.map((column) => html("td", { class: column.class, title: column.tip?.(row) },
      column.show ? column.show(row) : `${column.key(row) ?? ""}`));
    const node = html("tr", { tabindex: 0, "aria-current": `${row === this.chosen}` }, cells);
    node.onclick = () => this.choose(index, "pointer");
    node.onkeydown = (event) => {
      const step = { ArrowDown: 1, ArrowUp: -1, Enter: 0 }[event.key];
      if (step === undefined) return;
      event.preventDefault();
      this.choose(index + step, "keyboard");
    };
    return node;
  }

  // `device` is undefined for the choice that the page makes when it opens.
  choose(index, device) {
    if (!this.shown[index]) return;
    this.chosen = this.shown[index];
    this.showPage(Math.floor(index / PAGE_ROWS));
    if (device) byId("table").tBodies[0].children[index % PAGE_ROWS].focus({ preventScroll: true });
    this.onChoice(this.chosen, device);
  }
}

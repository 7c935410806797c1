// The table of matches. Its data comes from rows.py.

const MOVED = "Moved from the search engine's site";
const spaced = (name) => name.replaceAll("_", " ");
const scanOf = (row) => /\bscan=(\d+)$/.exec(row.spectrum)?.[1] ?? row.spectrum;
const hasPlot = (row) => Array.isArray(row.plot);
const statusTag = (status) => html("span", { class: `status ${status.replace(/\W/g, "")}` }, spaced(status));
const agreeing = (row) => Object.values(row.calls).filter(([, , sites]) => `${sites}` === `${row.sites}`).length;

// What the matches of one placement have in common is sent once.
function matchRecords(matches, placements, runs, localizer) {
  const shared = recordsOf(placements);
  const rows = recordsOf(matches, (n) => ({ ...shared[matches.placement[n]] }));
  for (const row of rows) {
    row.run = runs[row.run];
    if (row.score !== null) row.calls = { [localizer]: [row.status, row.score, row.sites], ...row.calls };
  }
  return rows;
}

function statusTags(row) {
  const tags = [row.status, row.second && "two isomers", row.doubt && "in doubt", !["used", row.status].includes(row.outcome) && row.outcome];
  return tags.filter((tag) => tag).map(statusTag);
}

function peptideTag(letters, sites) {
  const parts = [...letters].map((letter, n) => (sites.includes(n) ? html("mark", {}, letter) : letter));
  return html("span", { class: "peptide" }, parts);
}

function scoreText(status, score) {
  return status === "unambiguous" ? "" : fixed(score, Math.abs(score) > 1 ? 1 : 3);
}

function matchColumns(rows, scoreName) {
  const any = (test) => rows.some(test);
  const number = { class: "number" };
  const hasProbabilities = any((row) => row.probability !== null);
  return [
    { name: "Peptide", key: (row) => row.letters, show: (row) => peptideTag(row.letters, row.sites), tip: (row) => row.text },
    any((row) => row.site) && { name: "Protein site", key: (row) => row.site || null, class: "clipped", tip: (row) => row.site },
    any((row) => row.movedFrom) && { name: "Moved from", key: (row) => row.movedFrom || null },
    { name: "Status", key: (row) => row.status, show: statusTags },
    hasProbabilities
      ? { name: "Probability", key: (row) => row.score, show: (row) => probabilityText(row.probability, row.status !== "unambiguous"), ...number }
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
    { name: "Confident", key: (row) => (row.confident ? "yes" : "no") },
    { name: "Run", key: (row) => row.run, class: "clipped short", tip: (row) => row.run },
    { name: "Scan", key: scanOf, class: "number clipped", tip: (row) => row.spectrum },
    any((row) => row.plot === null) && {
      name: "Spectrum", key: (row) => +hasPlot(row), show: (row) => hasPlot(row) && "●", ...number,
    },
  ].filter((column) => column);
}

function matchFilters(rows) {
  const isUsed = (row) => row.outcome === "used";
  const filters = {
    "Confident, with a site": isUsed,
    Localized: (row) => isUsed(row) && row.status === "localized",
    Ambiguous: (row) => isUsed(row) && row.status === "ambiguous",
    [MOVED]: (row) => isUsed(row) && row.movedFrom,
    "Two isomers": (row) => isUsed(row) && row.second,
    "In doubt": (row) => isUsed(row) && row.doubt,
    "Methods disagree": (row) => isUsed(row) && agreeing(row) < Object.keys(row.calls).length,
    "With a spectrum": rows.every(hasPlot) ? () => false : hasPlot,
  };
  return [...Object.entries(filters).filter(([, test]) => rows.some(test)), ["All first hits", () => true]];
}

function matchTable(rows, scoreName, onChoice) {
  return new PagedTable("", rows, {
    noun: ["match", "matches"],
    columns: matchColumns(rows, scoreName),
    filters: matchFilters(rows),
    texts: (row) => [row.letters, row.text, row.site, ...row.proteins, row.status, row.spectrum, row.run],
    onChoice,
  });
}

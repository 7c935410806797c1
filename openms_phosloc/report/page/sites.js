// The table of sites. A row is a record of site_rows.py.

const rateText = (rate) => rate !== null && (rate < 0.0001 ? "<0.0001" : fixed(rate, 4));

function siteColumns(sites, scoreName) {
  const any = (test) => sites.some(test);
  const number = { class: "number" };
  const hasProbabilities = any((site) => site.probability !== null);
  return [
    {
      name: "Site",
      key: (site) => site.name,
      show: (site) => [site.name, site.contaminant && [" ", statusTag("contaminant")]],
      tip: (site) => site.name,
      class: "clipped",
    },
    any((site) => site.genes.length) && {
      name: "Protein", key: (site) => site.protein, class: "clipped short", tip: (site) => site.headers.join("\n"),
    },
    { name: "Sequence window", key: (site) => site.window, show: (site) => peptideTag(site.window, [site.window.length >> 1]) },
    { name: "Class", key: (site) => site.grade },
    hasProbabilities
      ? { name: "Probability", key: (site) => site.probability, show: (site) => probabilityText(site.probability, site.hasRivals), ...number }
      : { name: scoreName, key: (site) => site.score, show: (site) => site.hasRivals && scoreText("", site.score), ...number },
    hasProbabilities && { name: "FLR", key: (site) => site.flr, show: (site) => site.hasRivals && rateText(site.flr), ...number },
    any((site) => site.qValue !== null) && {
      name: hasProbabilities ? "q-value" : "q-value (identification only)",
      key: (site) => site.qValue,
      show: (site) => rateText(site.qValue),
      ...number,
    },
    { name: "Matches", key: (site) => site.matches, ...number },
    { name: "Runs", key: (site) => site.runs, ...number },
    { name: "Alternatives", key: (site) => site.alternatives.join(" ") || null, class: "clipped short", tip: (site) => site.alternatives.join(" ") },
  ].filter((column) => column);
}

function siteTable(sites, scoreName, onChoice) {
  const filters = {
    Accepted: (site) => site.accepted,
    "Class I": (site) => site.grade === "I",
    "Class II and III": (site) => site.grade !== "I",
  };
  const table = new PagedTable("site-", sites, {
    noun: ["site", "sites"],
    columns: siteColumns(sites, scoreName),
    filters: [...Object.entries(filters), ["All sites", () => true]],
    texts: (site) => [...site.genes, site.name, ...site.proteins, ...site.headers, site.window, ...site.peptides],
    onChoice,
  });
  table.filterBy("All sites");
  return table;
}

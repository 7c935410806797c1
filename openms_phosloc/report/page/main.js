// Shows the chosen match, and starts the page.

const { localizer, scoreNames, rows } = await unpack("rows");
const { heading, sites } = await unpack("site-rows");
const blocks = new Map();

async function unpackPlots(block) {
  const plots = await unpack(`block-${block}`);
  for (const plot of plots) {
    let sum = 0;
    plot.mz = plot.mz.map((step) => (sum += step) / 1e4);
  }
  return plots;
}

async function plotOf(row) {
  const [block, place] = row.plot;
  if (!blocks.has(block)) blocks.set(block, unpackPlots(block));
  return (await blocks.get(block))[place];
}

function showPlot(plot, range) {
  const { drawing, box, mzAt } = drawSpectrum(plot, range, byId("lift").checked);
  byId("lift").onchange = () => showPlot(plot, range);
  byId("plot").replaceChildren(drawing);
  byId("reset").hidden = !range;
  byId("reset").onclick = drawing.ondblclick = () => showPlot(plot);
  const pointOf = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(drawing.getScreenCTM().inverse());
  const xOf = (event) => Math.min(Math.max(pointOf(event).x, box.left), box.right);
  drawing.onpointerdown = (down) => {
    if (down.button || pointOf(down).y < box.top) return;
    const span = (event) => [xOf(down), xOf(event)].sort((a, b) => a - b);
    const shade = svg("rect", { y: box.top, height: box.bottom - box.top, fill: colours.best, opacity: 0.12 });
    drawing.append(shade);
    drawing.setPointerCapture(down.pointerId);
    drawing.onpointermove = (event) => filled(shade, { x: span(event)[0], width: span(event)[1] - span(event)[0] }, []);
    drawing.onpointerup = drawing.onpointercancel = (event) => {
      drawing.onpointermove = drawing.onpointerup = drawing.onpointercancel = null;
      shade.remove();
      const [from, to] = span(event);
      if (event.type === "pointerup" && to - from > 5 && mzAt(to) - mzAt(from) > 0.01) showPlot(plot, [mzAt(from), mzAt(to)]);
    };
  };
}

function save(name, type, parts) {
  const href = URL.createObjectURL(new Blob(parts, { type }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function savePlot(row) {
  const source = new XMLSerializer().serializeToString(byId("plot").firstChild);
  const name = `${row.letters}_${scanOf(row)}`.replace(/\W+/g, "_");
  save(`${name}.svg`, "image/svg+xml", ['<?xml version="1.0" encoding="UTF-8"?>\n', source]);
}

function saveSites(shown) {
  save("sites.tsv", "text/tab-separated-values", [heading, ...shown.map((site) => site.line)].map((each) => `${each}\n`));
}

function showCalls(row) {
  const cells = (tag, contents) => html("tr", {}, contents.map((content) => html(tag, {}, content)));
  const calls = Object.entries(row.calls).map(([name, [status, score, sites]]) => {
    const shown = scoreText(status, score);
    return cells("td", [name, peptideTag(row.letters, sites), statusTag(status), shown && `${scoreNames[name]} ${shown}`]);
  });
  byId("calls").replaceChildren(...(calls.length ? [cells("th", ["Method", "Placement", "Status", "Score"]), ...calls] : []));
  byId("proteins").textContent = [
    row.searched && `The search engine had ${row.searched}.`,
    row.proteins.length && `Proteins: ${row.proteins.join(", ")}`,
  ].filter((part) => part).join(" ");
}

function whyNoPlot(row) {
  if (row.plot) return `There is no spectrum to show: ${spaced(row.plot)}.`;
  return `This spectrum was left out to keep the file small. To see it, run PhosLocReport with -select ${row.letters}`;
}

async function showMatch(row, device) {
  const plot = hasPlot(row) && (await plotOf(row));
  if (row !== table.chosen) return;
  byId("detail").hidden = false;
  byId("detail-title").textContent = [row.site, row.text].filter((part) => part).join("  ·  ");
  byId("save").hidden = byId("zoom-hint").hidden = byId("lift").parentNode.hidden = byId("reset").hidden = !plot;
  byId("save").onclick = () => savePlot(row);
  if (plot) showPlot(plot);
  else byId("plot").replaceChildren(html("p", { class: "absent" }, whyNoPlot(row)));
  showCalls(row);
  if (device === "pointer" && byId("plot").getBoundingClientRect().bottom > innerHeight) byId("matches").scrollIntoView();
}

function showSite(site, device) {
  table.limitTo((row) => row.countsFor.includes(site.index));
  byId("of-site").hidden = false;
  byId("of-site").textContent = `Only ${siteName(site)} ✕`;
  const best = table.shown.findIndex((row) => row.bestOf.includes(site.index));
  const withPlot = table.shown.findIndex(hasPlot);
  table.choose(withPlot < 0 || (best >= 0 && hasPlot(table.shown[best])) ? Math.max(best, 0) : withPlot);
  if (device === "pointer") byId("matches").scrollIntoView();
}

const table = matchTable(rows, scoreNames[localizer], showMatch);
const siteList = siteTable(sites, scoreNames[localizer], showSite);
byId("site-save").onclick = () => saveSites(siteList.shown);
byId("of-site").onclick = () => {
  byId("of-site").hidden = true;
  table.limitTo();
};
byId("notice").remove();
table.choose(Math.max(table.shown.findIndex((row) => hasPlot(row) && row.status === "localized"), 0));

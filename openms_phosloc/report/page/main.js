// Shows the chosen site and match, and starts the page.

const { localizer, scoreNames, runs, placements, matches } = await unpack("rows");
const { heading, columns } = await unpack("site-rows");
const quantities = await unpack("quantities");
const sites = recordsOf(columns, (index) => ({ index }));
const rows = matchRecords(matches, placements, runs, localizer);
const SAVED_WIDTH = 1100;

// How each picture is drawn again when the window changes its width.
const redrawers = new Map();

function keepDrawn(id, draw) {
  redrawers.set(id, () => byId(id).replaceChildren(draw(Math.max(byId(id).clientWidth, 280))));
  redrawers.get(id)();
}

function enableZoom({ drawing, box, mzAt }, zoomTo) {
  const pointOf = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(drawing.getScreenCTM().inverse());
  const xOf = (event) => Math.min(Math.max(pointOf(event).x, box.left), box.right);
  byId("reset").onclick = drawing.ondblclick = () => zoomTo();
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
      if (event.type === "pointerup" && to - from > 5 && mzAt(to) - mzAt(from) > 0.01) zoomTo([mzAt(from), mzAt(to)]);
    };
  };
  return drawing;
}

function showPlot(row, plot, range) {
  const view = { range, byRoot: byId("lift").checked };
  keepDrawn("plot", (width) => enableZoom(drawSpectrum(plot, { ...view, width }), (next) => showPlot(row, plot, next)));
  byId("lift").onchange = () => showPlot(row, plot, range);
  byId("reset").hidden = !range;
  byId("save").onclick = () => savePlot(row, drawSpectrum(plot, { ...view, width: SAVED_WIDTH, isSaved: true }).drawing);
}

function save(name, type, parts) {
  const href = URL.createObjectURL(new Blob(parts, { type }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function savePlot(row, drawing) {
  const name = `${row.letters}_${row.run}_${scanOf(row)}`.replace(/\W+/g, "_");
  save(`${name}.svg`, "image/svg+xml", ['<?xml version="1.0" encoding="UTF-8"?>\n', new XMLSerializer().serializeToString(drawing)]);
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
    row.movedFrom && `The search engine had ${row.movedFrom}.`,
    row.second && `The second isomer has ${row.second}.`,
    row.proteins.length && `Proteins: ${row.proteins.join(", ")}`,
  ].filter((part) => part).join(" ");
}

function whyNoPlot(row) {
  if (row.plot) return `There is no spectrum to show: ${spaced(row.plot)}.`;
  return `This spectrum was left out to keep the file small. To see it, run PhosLocReport with -select ${row.letters}`;
}

function showElution(elution, run) {
  byId("elution-part").hidden = !elution;
  if (!elution) return;
  const select = byId("elution-run");
  select.replaceChildren(...elution.traces.map((trace) => html("option", {}, trace.run)));
  select.selectedIndex = Math.max(elution.traces.findIndex((trace) => trace.run === run), 0);
  select.onchange = () => keepDrawn("elution", (width) => drawElution(elution, elution.traces[select.selectedIndex], width));
  select.onchange();
  byId("elution-note").textContent = `${elution.precursor}. The signs above the trace are its spectra; open ones are ambiguous.`;
}

function showQuantities(site, measured, run) {
  byId("site-quantities").hidden = !measured;
  if (!measured) return;
  byId("intensities-title").textContent = `Intensity of ${site.name}`;
  keepDrawn("intensities", (width) => drawIntensities(quantities.samples, measured, quantities.stepsPerDoubling, width));
  showElution(measured.elution, run);
}

async function quantitiesOf(site) {
  const size = quantities.sitesPerBlock;
  return (await blockOf(`quantities-${Math.floor(site.index / size)}`))[site.index % size];
}

// All of the panel if it fits into the window, and else at least the peaks.
function bringIntoView() {
  const peaks = byId("plot").querySelector(".peaks");
  byId("detail").scrollIntoView({ block: byId("detail").offsetHeight <= innerHeight ? "nearest" : "start" });
  if (peaks) scrollBy(0, Math.max(peaks.getBoundingClientRect().bottom + 80 - innerHeight, 0));
}

async function showMatch(row, isSought) {
  const site = row.countsFor.includes(table.site?.index) ? table.site : sites[row.countsFor[0]];
  const plot = hasPlot(row) && (await blockOf(`spectra-${row.plot[0]}`))[row.plot[1]];
  const measured = quantities && site && (await quantitiesOf(site));
  if (row !== table.chosen) return;
  byId("detail").hidden = false;
  byId("detail-title").textContent = [row.site, row.text].filter((part) => part).join("  ·  ");
  byId("save").hidden = byId("zoom-hint").hidden = byId("lift").parentNode.hidden = byId("reset").hidden = !plot;
  showQuantities(site, measured, row.run);
  if (plot) showPlot(row, plot);
  else keepDrawn("plot", () => html("p", { class: "absent" }, whyNoPlot(row)));
  showCalls(row);
  if (isSought) bringIntoView();
}

// Without a site, the matches of all sites.
function limitMatchesTo(site) {
  table.site = site;
  table.limitTo(site && ((row) => row.countsFor.includes(site.index)));
  byId("of-site").hidden = !site;
  byId("of-site").textContent = site ? `Only ${site.name} ✕` : "";
}

function showSite(site, isSought) {
  limitMatchesTo(site);
  const best = table.shown.findIndex((row) => row.bestOf.includes(site.index));
  const withPlot = table.shown.findIndex(hasPlot);
  table.choose(withPlot < 0 || (best >= 0 && hasPlot(table.shown[best])) ? Math.max(best, 0) : withPlot, isSought);
}

function listMoved() {
  limitMatchesTo();
  table.filterBy(MOVED);
}

const table = matchTable(rows, scoreNames[localizer], showMatch);
const siteList = siteTable(sites, scoreNames[localizer], showSite);
byId("site-save").onclick = () => saveSites(siteList.shown);
byId("of-site").onclick = () => limitMatchesTo();
byId("list-moved")?.addEventListener("click", listMoved);
if (byId("components")) keepDrawn("components", (width) => drawComponents(quantities, width));
for (const each of document.querySelectorAll("table.listing")) nameCells(each);
let windowWidth = innerWidth;
addEventListener("resize", () => {
  if (windowWidth !== innerWidth) redrawers.forEach((redraw) => redraw());
  windowWidth = innerWidth;
});
byId("notice").remove();
table.choose(Math.max(table.shown.findIndex((row) => hasPlot(row) && row.status === "localized"), 0));

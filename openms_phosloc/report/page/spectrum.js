// Draws an AnnotatedSpectrum of annotation.py. figure.py draws the same with matplotlib.

const LADDER_HEIGHT = 72;
const DEPTHS_WIDTH = 250;
const LABEL_SIZE = 11;
const EVIDENCE = ["best", "rival", "second", "doubt"];

function marker(x, y, role, isOpen) {
  if (!EVIDENCE.includes(role)) return svg("circle", { cx: x, cy: y, r: 1.8, fill: colours[role] });
  return symbol(x, y, EVIDENCE.indexOf(role), colours[role], isOpen);
}

function drawLadder(plot, number, { left, right, top }) {
  const ladder = plot.ladders[number];
  const colour = colours[ladder.role];
  const step = Math.min(38, (right - left) / plot.letters.length);
  const size = Math.min(18, 0.7 * step);
  const x = (position) => left + (position + 0.5) * step;
  const y = top + 58 + number * LADDER_HEIGHT;
  const bands = plot.determining_cuts.map((cut) => `M${x(cut - 1).toFixed(1)} ${y - 20}h${step}v40h${-step}z`);
  // Where the residues stand close, there is room only for the values that matter.
  const values = number ? [] : plot.site_values.filter(([, value]) => step > 22 || value !== "<1%");
  return svg("g", { class: `ladder-${ladder.role}` },
    svg("text", { x: left, y: y - (number ? 27 : 40), "font-size": 14 },
      svg("tspan", { fill: colour, "font-weight": "bold" }, ladder.heading),
      svg("tspan", { dx: 12, "font-size": 13 }, ladder.caption)),
    bands.length > 0 && svg("path", { d: bands.join(""), fill: colours.band }),
    values.map(([position, value]) => text(x(position), y - 24, value, {
      "font-size": Math.max(0.28 * step, 7),
      ...(ladder.sites.includes(position) ? { fill: colour, "font-weight": "bold" } : { fill: colours.muted }),
    })),
    [...plot.letters].map((letter, position) => {
      const isSite = ladder.sites.includes(position);
      const isIntact = isSite && !ladder.lost_sites.includes(position);
      const disc = { cx: x(position), cy: y, r: 0.66 * size, stroke: colour, fill: isIntact ? colour : "white" };
      return [
        isSite && svg("circle", disc),
        text(x(position), y + 0.36 * size, letter, {
          "font-size": size,
          fill: isIntact ? "white" : undefined,
          "font-weight": isSite ? "bold" : undefined,
          "text-decoration": plot.other_modifications.includes(position) ? "underline" : undefined,
        }),
      ];
    }),
    ladder.ticks.map((tick) => drawTick(plot, tick, x(tick[0] - 0.5), y, step)));
}

function drawTick(plot, [cut, isPrefix, role, isLoss], x, y, step) {
  const side = isPrefix ? -1 : 1;
  const end = isPrefix ? `N-terminal fragment ${cut}` : `C-terminal fragment ${plot.letters.length - cut}`;
  return svg("path", {
    d: `M${x.toFixed(1)} ${y}v${-16 * side}h${(0.3 * step * side).toFixed(1)}`,
    fill: "none",
    stroke: colours[role],
    "stroke-width": role === "common" ? 1 : 2.5,
    "stroke-dasharray": isLoss ? "2.5 2" : undefined,
  }, svg("title", {}, end + (isLoss ? ", only after a neutral loss" : "")));
}

function drawDepths(ladders, box) {
  const [best, rival] = ladders.map((ladder) => ladder.depth_scores);
  const top = 1.08 * Math.max(...best, ...rival, 1);
  const x = scale(0.5, best.length + 0.5, box.left, box.right);
  const y = scale(0, top, box.bottom, box.top);
  const gaps = best.map((score, n) => +(score - rival[n]).toFixed(1));
  const widest = x(gaps.indexOf(Math.max(...gaps)) + 1);
  return svg("g", { class: "depths" },
    xAxis(box, x, [2, 4, 6, 8, 10], "Peak depth"),
    yAxis(box, y, roundTicks(0, top, 4), "Ascore's peptide score"),
    line(widest, box.top, widest, box.bottom, colours.muted, { "stroke-dasharray": "3 3" }),
    ladders.toReversed().map(({ depth_scores: scores, role }) => {
      const points = scores.map((score, n) => [x(n + 1), y(score)]);
      return [
        svg("polyline", { points: points.join(" "), fill: "none", stroke: colours[role], "stroke-width": 1.5 }),
        points.map((point) => marker(...point, role, false)),
      ];
    }));
}

// The sequences, with the Ascore's depths beside them or, for lack of room, below.
function drawPlacements(plot, { left, right, top }) {
  const hasDepths = plot.ladders[0].depth_scores.length > 0;
  const areBeside = hasDepths && right - left > 2.5 * DEPTHS_WIDTH;
  const bottom = top + 10 + plot.ladders.length * LADDER_HEIGHT;
  const ladders = plot.ladders.map((_, n) => drawLadder(plot, n, { left, top, right: right - areBeside * (DEPTHS_WIDTH + 10) }));
  if (!hasDepths) return { nodes: ladders, bottom };
  const start = areBeside ? top + 8 : bottom + 12;
  const box = { left: right - DEPTHS_WIDTH + 50, right, top: start, bottom: start + 106 };
  return { nodes: [ladders, drawDepths(plot.ladders, box)], bottom: Math.max(bottom, box.bottom + 36) };
}

function drawLabel(peak, x, y) {
  const colour = colours[peak.role];
  const isMoved = Math.abs(x - peak.x) > 1 || y < peak.y - LABEL_THICKNESS;
  const style = { class: "label", "text-anchor": "start", "font-size": LABEL_SIZE, fill: colour, "font-weight": peak.weight };
  return [
    isMoved && line(peak.x, peak.y, x, y + 2, colour, { "stroke-dasharray": "1 2" }),
    upright(x + 0.35 * LABEL_SIZE, y, peak.label, style),
  ];
}

function drawPeak(peak, box, unit) {
  const ion = peak.name ? `${peak.name}, error ${peak.error} ${unit}\n` : "";
  return svg("g", { class: peak.role },
    svg("title", {}, `${ion}m/z ${peak.mz}, ${peak.intensity}%`),
    line(peak.x, box.bottom, peak.x, peak.y, colours[peak.role], { "stroke-width": peak.isEvidence ? 2.2 : 1.2 }),
    peak.isEvidence && marker(peak.x, peak.y, peak.role, peak.isLoss));
}

function roleLegend(plot, box) {
  return legend(Object.entries(plot.legend).map(([role, name]) => [name, (x, y) => [
    line(x - 8, y, x + 8, y, colours[role], { "stroke-width": 2 }), EVIDENCE.includes(role) && marker(x, y, role, false),
  ]]), box);
}

// The most prominent come last, so that they lie on top.
function peaksOf(plot) {
  let sum = 0;
  const peaks = plot.mz.map((step, n) => ({ mz: (sum += step) / 1e4, intensity: plot.intensity[n] / 10, role: "unexplained" }));
  for (const [at, name, role, isLoss, error] of plot.labels) {
    const peak = peaks[at];
    const label = peak.intensity > plot.top + 0.1 ? `${name} → ${peak.intensity.toFixed(0)}%` : name;
    const isEvidence = EVIDENCE.includes(role);
    const weight = isEvidence ? "bold" : "normal";
    Object.assign(peak, { name, role, isLoss, error, label, isEvidence, weight, length: textWidth(label, LABEL_SIZE, weight) });
  }
  const order = Object.keys(plot.legend);
  return peaks.sort((a, b) => order.indexOf(b.role) - order.indexOf(a.role));
}

function wholeRange(peaks) {
  const mz = peaks.map((peak) => peak.mz);
  const [low, high] = [Math.min(...mz), Math.max(...mz)];
  const margin = Math.max(0.03 * (high - low), 5);
  return [low - margin, high + margin];
}

function drawPeaks(plot, box, range, byRoot) {
  const every = peaksOf(plot);
  const [low, high] = range ?? wholeRange(every);
  const peaks = every.filter((peak) => peak.mz >= low && peak.mz <= high);
  const top = Math.min(plot.top, Math.max(...peaks.map((peak) => peak.intensity), 0.1));
  const share = (intensity) => (Math.min(intensity, top) / top) ** (byRoot ? 0.5 : 1);
  const x = scale(low, high, box.left, box.right);
  for (const peak of peaks) {
    Object.assign(peak, { x: x(peak.mz), share: share(peak.intensity), isMajor: peak.isEvidence || peak.intensity >= top / 3 });
  }
  const wanted = peaks.filter((peak) => peak.name).sort((a, b) => b.isEvidence - a.isEvidence || b.intensity - a.intensity);
  const { tallest, feet } = placeLabels(wanted, peaks, box);
  const y = (intensity) => box.bottom - share(intensity) * tallest;
  for (const peak of peaks) peak.y = y(peak.intensity);
  const errors = { ...box, top: box.bottom + 18, bottom: box.bottom + 62 };
  const limit = plot.error_limit;
  const errorY = scale(-1.15 * limit, 1.15 * limit, errors.bottom, errors.top);
  const nodes = [
    svg("g", { class: "peaks" }, peaks.map((peak) => drawPeak(peak, box, plot.error_unit))),
    [...feet].map(([peak, [middle, height]]) => drawLabel(peak, middle, box.bottom - height)),
    line(box.left, box.bottom, box.right, box.bottom, colours.muted),
    yAxis({ ...box, top: y(top) }, y, roundTicks(0, top, 5), byRoot ? "% (square-root scale)" : "Intensity (%)"),
    line(box.left, errorY(0), box.right, errorY(0), colours.rule),
    peaks.map((peak) => peak.name && marker(peak.x, errorY(Math.min(Math.max(peak.error, -limit), limit)), peak.role, peak.isLoss)),
    yAxis(errors, errorY, [-limit, 0, limit], `Error (${plot.error_unit})`),
    xAxis(errors, x, roundTicks(low, high, (box.right - box.left) / 70), "m/z", { "font-style": "italic" }),
  ];
  return { nodes, bottom: errors.bottom + 38, mzAt: scale(box.left, box.right, low, high) };
}

// Gives the drawing, the box of its peaks, and the m/z at any x. `range` is [low, high] when zoomed, and
// `byRoot` puts the intensities on a square-root scale. Only a figure that is saved needs its heading.
function drawSpectrum(plot, { width, range, byRoot, isSaved }) {
  const parts = [];
  const add = (draw) => parts.push(draw({ left: 4, right: width - 6, top: parts.at(-1)?.bottom ?? 2 }));
  if (isSaved) add((room) => paragraph(plot.heading, room, 16, colours.ink, "bold"));
  add((room) => paragraph(plot.details, room, 11, colours.muted));
  add((room) => paragraph(plot.grounds, room, 13, colours.ink));
  add((room) => drawPlacements(plot, room));
  add((room) => roleLegend(plot, room));
  const top = parts.at(-1).bottom;
  const box = { left: 50, right: width - 14, top, bottom: top + (isSaved ? 360 : 290) };
  const peaks = drawPeaks(plot, box, range, byRoot);
  parts.push(peaks);
  add((room) => paragraph(plot.footnote, room, 11, colours.muted));
  const drawing = picture(width, Math.ceil(parts.at(-1).bottom), `Annotated spectrum of ${plot.letters}`, parts.map((part) => part.nodes));
  return { drawing, box, mzAt: peaks.mzAt };
}

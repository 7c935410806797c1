// Draws an AnnotatedSpectrum of annotation.py. figure.py draws the same with matplotlib.

const WIDTH = 1160;
const LEFT = 58;
const RIGHT = WIDTH - 12;
const LADDER_HEIGHT = 84;
const ROLES = ["best", "rival"];
const LABEL_WIDTH = 11;
const LETTER_LENGTH = 6.4;

function marker(x, y, role, isOpen) {
  if (!ROLES.includes(role)) return svg("circle", { cx: x, cy: y, r: 1.8, fill: colours[role] });
  const paint = { stroke: colours[role], "stroke-width": 1.5, fill: isOpen ? "white" : colours[role] };
  if (role === "best") return svg("circle", { cx: x, cy: y, r: 3.2, ...paint });
  return svg("path", { d: `M${x.toFixed(1)} ${(y - 4).toFixed(1)}l4 4l-4 4l-4 -4z`, ...paint });
}

function drawLadder(plot, number, right) {
  const ladder = plot.ladders[number];
  const colour = colours[ROLES[number]];
  const step = Math.min(38, (right - LEFT) / plot.letters.length);
  const size = Math.min(18, 0.66 * step);
  const x = (position) => LEFT + (position + 0.5) * step;
  const y = 96 + number * LADDER_HEIGHT;
  const bands = plot.determining_cuts.map((cut) => `M${x(cut - 1).toFixed(1)} ${y - 22}h${step}v44h${-step}z`);
  const values = number ? [] : plot.site_values;
  return [
    svg("text", { x: LEFT, y: y - (number ? 31 : 48), "font-size": 14 },
      svg("tspan", { fill: colour, "font-weight": "bold" }, ladder.heading),
      svg("tspan", { dx: 12, "font-size": 13 }, ladder.caption)),
    bands.length > 0 && svg("path", { d: bands.join(""), fill: colours.band }),
    values.map(([position, value]) => text(x(position), y - 27, value, {
      "font-size": Math.min(12, 0.4 * step),
      ...(ladder.sites.includes(position) ? { fill: colour, "font-weight": "bold" } : { fill: colours.muted }),
    })),
    [...plot.letters].map((letter, position) => {
      const isSite = ladder.sites.includes(position);
      const isIntact = isSite && !ladder.lost_sites.includes(position);
      const disc = { cx: x(position), cy: y, r: 0.7 * size, stroke: colour, fill: isIntact ? colour : "white" };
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
    ladder.ticks.map((tick) => drawTick(plot, tick, x(tick[0] - 0.5), y, step)),
  ];
}

function drawTick(plot, [cut, isPrefix, role, isLoss], x, y, step) {
  const side = isPrefix ? -1 : 1;
  const end = isPrefix ? `N-terminal fragment ${cut}` : `C-terminal fragment ${plot.letters.length - cut}`;
  return svg("path", {
    d: `M${x.toFixed(1)} ${y}v${-17 * side}h${(0.3 * step * side).toFixed(1)}`,
    fill: "none",
    stroke: colours[role],
    "stroke-width": role === "common" ? 1 : 2.5,
    "stroke-dasharray": isLoss ? "2.5 2" : undefined,
  }, svg("title", {}, end + (isLoss ? ", only after a neutral loss" : "")));
}

function drawDepths(ladders) {
  const box = { left: RIGHT - 210, right: RIGHT, top: 40, bottom: 168 };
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
    [[rival, "rival"], [best, "best"]].map(([scores, role]) => {
      const points = scores.map((score, n) => [x(n + 1), y(score)]);
      return [
        svg("polyline", { points: points.join(" "), fill: "none", stroke: colours[role], "stroke-width": 1.5 }),
        points.map((point) => marker(...point, role, false)),
      ];
    }));
}

// Where labels collide, those of site-determining ions move up, and others give way.
function drawLabels(peaks, box) {
  const givesWay = (peak) => peak.role === "common" && !peak.isCutOff;
  const ordered = peaks.filter((peak) => peak.name)
    .sort((a, b) => givesWay(a) - givesWay(b) || b.intensity - a.intensity);
  const footOf = (peak) => peak.y - (peak.role === "common" ? 4 : 8);
  const taken = ordered.map((peak) => ({ x: peak.x, start: box.bottom, end: footOf(peak), width: LABEL_WIDTH / 2 }));
  return ordered.map((peak) => {
    const content = peak.isCutOff ? `${peak.name} → ${peak.intensity.toFixed(0)}%` : peak.name;
    const isDetermining = peak.role !== "common";
    const length = LETTER_LENGTH * content.length + 4;
    const foot = footOf(peak);
    let y = foot;
    for (const other of taken.sort((a, b) => b.start - a.start)) {
      if (Math.abs(other.x - peak.x) < other.width && y > other.end && y - length < other.start) y = other.end;
    }
    if (y !== foot && !(isDetermining && y - length > box.top)) return undefined;
    taken.push({ x: peak.x, start: y, end: y - length, width: LABEL_WIDTH });
    const weight = isDetermining ? "bold" : undefined;
    return [
      y !== foot && line(peak.x, foot, peak.x, y + 2, colours[peak.role], { "stroke-dasharray": "1 2" }),
      upright(peak.x + 4, y, content, { "text-anchor": "start", fill: colours[peak.role], "font-weight": weight }),
    ];
  });
}

function drawPeak(peak, box, unit) {
  const isDetermining = ROLES.includes(peak.role);
  const ion = peak.name ? `${peak.name}, error ${peak.error} ${unit}\n` : "";
  return svg("g", { class: peak.role },
    svg("title", {}, `${ion}m/z ${peak.mz}, ${peak.intensity}%`),
    line(peak.x, box.bottom, peak.x, peak.y, colours[peak.role], { "stroke-width": isDetermining ? 2.2 : 1.2 }),
    isDetermining && marker(peak.x, peak.y, peak.role, peak.isLoss));
}

function drawLegend(plot, y) {
  const roles = Object.keys(legend).filter((role) => plot.ladders.length > 1 || !ROLES.includes(role));
  let x = LEFT;
  return roles.map((role) => {
    const start = x;
    x += 46 + 5.6 * legend[role].length;
    return [
      line(start, y - 4, start + 16, y - 4, colours[role], { "stroke-width": 2 }),
      ROLES.includes(role) && marker(start + 8, y - 4, role, false),
      text(start + 22, y, legend[role], { "text-anchor": "start" }),
    ];
  });
}

function visiblePeaks(plot, low, high) {
  const peaks = plot.mz.map((mz, n) => ({ mz, intensity: plot.intensity[n], role: "unexplained" }));
  for (const [peak, name, role, isLoss, error] of plot.labels) Object.assign(peaks[peak], { name, role, isLoss, error });
  const order = Object.keys(legend);
  return peaks.filter((peak) => peak.mz >= low && peak.mz <= high)
    .sort((a, b) => order.indexOf(b.role) - order.indexOf(a.role));
}

// Gives the drawing, the box of its peaks, and the m/z at any x. `range` is [low, high] when zoomed.
// `byRoot` puts the intensities on a square-root scale.
function drawSpectrum(plot, range, byRoot) {
  const margin = Math.max(0.03 * (plot.mz.at(-1) - plot.mz[0]), 5);
  const [low, high] = range ?? [plot.mz[0] - margin, plot.mz.at(-1) + margin];
  const peaks = visiblePeaks(plot, low, high);
  const top = Math.min(plot.top, Math.max(...peaks.map((peak) => peak.intensity), 0.1));
  const start = 72 + plot.ladders.length * LADDER_HEIGHT;
  const box = { left: LEFT, right: RIGHT, top: start, bottom: start + 280 };
  const errors = { ...box, top: box.bottom + 14, bottom: box.bottom + 66 };
  const height = errors.bottom + 54;
  const x = scale(low, high, LEFT, RIGHT);
  const headroom = peaks.some((peak) => peak.intensity > top) ? 124 : 66;
  const y = (intensity) => box.bottom - (intensity / top) ** (byRoot ? 0.5 : 1) * (box.bottom - box.top - headroom);
  const limit = plot.error_limit;
  const errorY = scale(-1.15 * limit, 1.15 * limit, errors.bottom, errors.top);
  for (const peak of peaks) {
    Object.assign(peak, { x: x(peak.mz), y: y(Math.min(peak.intensity, top)), isCutOff: peak.intensity > top });
  }
  const hasDepths = plot.ladders[0].depth_scores.length > 0;
  const note = { "text-anchor": "start", fill: colours.muted };
  const font = { "font-family": "Arial, Helvetica, 'Liberation Sans', sans-serif", "font-size": 12, fill: colours.ink };
  const drawing = svg("svg", { viewBox: `0 0 ${WIDTH} ${height}`, width: WIDTH, height, role: "img", ...font },
    svg("desc", {}, `Annotated spectrum of ${plot.letters}`),
    svg("rect", { width: WIDTH, height, fill: "white" }),
    text(LEFT, 18, plot.title, note),
    plot.ladders.map((_, number) => drawLadder(plot, number, hasDepths ? RIGHT - 280 : RIGHT)),
    hasDepths && drawDepths(plot.ladders),
    drawLegend(plot, box.top - 6),
    peaks.map((peak) => drawPeak(peak, box, plot.error_unit)),
    drawLabels(peaks, box),
    line(LEFT, box.bottom, RIGHT, box.bottom, colours.muted),
    yAxis({ ...box, top: y(top) }, y, roundTicks(0, top, 5), byRoot ? "Intensity (%), square-root scale" : "Intensity (%)"),
    line(LEFT, errorY(0), RIGHT, errorY(0), colours.rule),
    peaks.map((peak) => peak.name && marker(peak.x, errorY(peak.error), peak.role, peak.isLoss)),
    yAxis(errors, errorY, [-limit, 0, limit], `Error (${plot.error_unit})`),
    xAxis(errors, x, roundTicks(low, high, 12), "m/z", { "font-style": "italic" }),
    text(LEFT, height - 6, plot.footnote, { ...note, "font-size": 11 }));
  return { drawing, box, mzAt: scale(LEFT, RIGHT, low, high) };
}

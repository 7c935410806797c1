// The samples, and a site's intensities and elution. The data comes from samples.py and site_quantities.py.

const GROUP_COLOURS = ["best", "rival", "second", "doubt", "purple", "light", "common"];
const groupColour = (number) => colours[GROUP_COLOURS[number % GROUP_COLOURS.length]];
const groupSymbol = (number, x, y, isOpen, ...children) => symbol(x, y, number, groupColour(number), isOpen, children);
const tip = (content) => svg("title", {}, content);
const MOST_NAMED_SAMPLES = 24;

const conditionsOf = (samples) => [...new Set(samples.map((sample) => sample.condition))];

function paddedRange(values, least) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const margin = Math.max(0.12 * (high - low), (least - (high - low)) / 2);
  return [low - margin, high + margin];
}

// Names stand beside their samples wherever they cover nothing; those of samples that stand out come first.
function nameSamples(points, box) {
  const taken = points.map(({ x, y }) => ({ left: x - 5, right: x + 5, top: y - 5, bottom: y + 5 }));
  const named = points.filter((point) => point.sample.flags.length || points.length <= MOST_NAMED_SAMPLES);
  return named.sort((a, b) => b.sample.flags.length - a.sample.flags.length).map(({ sample, x, y }) => {
    const weight = sample.flags.length ? "bold" : "normal";
    const name = shortened((sample.flags.length ? "! " : "") + sample.name, 11, 130);
    const width = textWidth(name, 11, weight);
    const room = [0, -13, 13].flatMap((down) => [x + 8, x - 8 - width].map((left) => ({ left, right: left + width, top: y + down - 6, bottom: y + down + 6 })))
      .find((each) => each.left > box.left && each.right < box.right
        && !taken.some((other) => each.left < other.right && other.left < each.right && each.top < other.bottom && other.top < each.bottom));
    return room && taken.push(room) && text(room.left, room.bottom - 2, name, { "text-anchor": "start", "font-size": 11, "font-weight": weight });
  });
}

function drawComponents({ samples, shares }, width) {
  const conditions = conditionsOf(samples);
  const entries = conditions.map((name, number) => [name, (x, y) => groupSymbol(number, x, y)]).filter(([name]) => name);
  const key = legend(entries, { left: 50, right: width, top: 0 });
  const box = { left: 62, right: width - 8, top: key.bottom + 4, bottom: key.bottom + 230 };
  const placed = samples.filter((sample) => sample.components);
  const [first, second] = [0, 1].map((axis) => placed.map((sample) => sample.components[axis]));
  // On a scale of its own, a second component of mere noise would seem to part the samples.
  const ranges = [paddedRange(first, 0.01), paddedRange(second, (Math.max(...first) - Math.min(...first)) * 0.7)];
  const [x, y] = [scale(...ranges[0], box.left, box.right), scale(...ranges[1], box.bottom, box.top)];
  const points = placed.map((sample) => ({ sample, x: x(sample.components[0]), y: y(sample.components[1]) }));
  const title = (axis) => `Component ${axis + 1} (${(100 * shares[axis]).toFixed(0)}% of variance)`;
  return picture(width, box.bottom + 40, "The samples by their first two principal components",
    key.nodes,
    xAxis(box, x, roundTicks(...ranges[0], 5), title(0)),
    yAxis(box, y, roundTicks(...ranges[1], 4), title(1), 48),
    points.map(({ sample, x, y }) => svg("g", { class: "sample" }, groupSymbol(conditions.indexOf(sample.condition), x, y), tip(sample.name))),
    nameSamples(points, box));
}

function intensityMark(sample, group, value, x, y) {
  const notes = [value.isTransferred && "matched between runs", value.isShared && "peak shared with an isomer"];
  const kinds = ["value", value.isTransferred && "transferred", value.isShared && "shared"];
  return svg("g", { class: kinds.filter((each) => each).join(" ") },
    tip([`${sample.name}: ${(2 ** value.log2).toExponential(1)}`, ...notes].filter((each) => each).join(", ")),
    groupSymbol(group, x, y, value.isTransferred),
    value.isShared && sharedSign(x + 10, y));
}

const sharedSign = (x, y) => text(x, y + 7, "*", { "font-size": 16 });

// Each sample has a row of its own. In a large study the rows are thin, and a sample is named by its tooltip.
function drawIntensities(samples, { log2, marks }, steps, width) {
  const values = log2.map((each, n) => each !== null && { log2: each / steps, isTransferred: marks[n] & 1, isShared: marks[n] & 2 });
  const measured = values.filter((value) => value);
  if (!measured.length) return html("p", { class: "absent" }, "No intensity was measured for this site.");
  const areNamed = samples.length <= MOST_NAMED_SAMPLES;
  const rowHeight = areNamed ? 15 : Math.max(240 / samples.length, 1.5);
  const widest = Math.max(...samples.map((sample) => textWidth(sample.name, 11)));
  const box = { left: areNamed ? Math.min(widest + 16, 0.45 * width) : 8, right: width - 14, top: 0, bottom: 4 };
  const range = paddedRange(measured.map((value) => value.log2), 2);
  const x = scale(...range, box.left, box.right);
  const groups = conditionsOf(samples).map((condition, group) => {
    const heading = condition && text(0, (box.bottom += 18) - 4, shortened(condition, 13, width - 10), {
      "text-anchor": "start", "font-weight": "bold", fill: groupColour(group),
    });
    return svg("g", { class: "condition" }, heading, samples.map((sample, n) => {
      if (sample.condition !== condition) return undefined;
      const y = (box.bottom += rowHeight) - rowHeight / 2;
      return [
        areNamed && text(8, y + 4, shortened(sample.name, 11, box.left - 12), { "text-anchor": "start", "font-size": 11 }),
        values[n] && areNamed && line(box.left, y, box.right, y, colours.band),
        values[n] ? intensityMark(sample, group, values[n], x(values[n].log2), y)
          : areNamed && text(box.left, y + 4, "not measured", { "text-anchor": "start", "font-size": 11, fill: colours.muted }),
      ];
    }));
  });
  box.bottom += 6;
  const entries = [
    measured.some((value) => value.isTransferred) && ["matched between runs", (x, y) => symbol(x, y, 0, colours.muted, true)],
    measured.some((value) => value.isShared) && ["peak shared with an isomer", sharedSign],
  ].filter((entry) => entry);
  const key = legend(entries, { left: 0, right: width, top: box.bottom + 38 });
  return picture(width, entries.length ? key.bottom : box.bottom + 38, "The site's intensity in each sample",
    groups, xAxis(box, x, roundTicks(...range, 5), `log2 intensity (${measured.length} of ${samples.length} samples)`), key.nodes);
}

// Each isomer's peak is shaded, and its spectra stand above the trace at their times.
function drawElution({ isomers }, { times, heights, peaks, spectra }, width) {
  const key = legend(isomers.map((name, number) => [name, (x, y) => groupSymbol(number, x, y)]), { left: 0, right: width, top: 0 });
  const box = { left: 8, right: width - 14, top: key.bottom + 20, bottom: key.bottom + 110 };
  const range = [times[0] / 60, times.at(-1) / 60 + 1e-6];
  const x = (seconds) => scale(...range, box.left, box.right)(seconds / 60);
  const y = scale(0, 100, box.bottom, box.top);
  const points = (start, end) => times.flatMap((time, n) => (time >= start && time <= end ? [[x(time), y(heights[n])]] : []));
  const shaded = peaks.map(([start, end, isomer]) => [points(start, end), isomer]).filter(([inside]) => inside.length);
  return picture(width, box.bottom + 38, "The elution of the site's isomers",
    key.nodes,
    shaded.map(([inside, isomer]) => svg("polygon", {
      points: [[inside[0][0], box.bottom], ...inside, [inside.at(-1)[0], box.bottom]].join(" "), fill: groupColour(isomer), opacity: 0.3,
    })),
    svg("polyline", { points: points(-Infinity, Infinity).join(" "), fill: "none", stroke: colours.common, "stroke-width": 1.2 }),
    spectra.map(([time, isomer, isSettled]) => svg("g", { class: "spectrum-time" },
      tip(`${isomers[isomer]} at ${(time / 60).toFixed(2)} min${isSettled ? "" : ", ambiguous"}`),
      line(x(time), box.top - 6, x(time), box.bottom, groupColour(isomer), { "stroke-dasharray": "1 3" }),
      groupSymbol(isomer, x(time), box.top - 10, !isSettled))),
    xAxis(box, (minutes) => x(60 * minutes), roundTicks(...range, 4), "Minutes"));
}

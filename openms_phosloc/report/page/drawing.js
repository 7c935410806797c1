// Helpers for the other scripts. All text enters the page as text nodes, never as markup.

const byId = (id) => document.getElementById(id);

async function unpack(id) {
  // Uint8Array.from would take a second for a large study.
  const characters = atob(byId(id).textContent);
  const bytes = new Uint8Array(characters.length);
  for (let n = 0; n < bytes.length; n++) bytes[n] = characters.charCodeAt(n);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

const colours = await unpack("colours");

// Blocks of data are unpacked when they are first needed.
const unpacked = new Map();
const blockOf = (id) => unpacked.get(id) ?? unpacked.set(id, unpack(id)).get(id);

// From a list of values for each name to a list of records.
function recordsOf(columns, blank = () => ({})) {
  const names = Object.keys(columns);
  return columns[names[0]].map((_, n) => {
    const record = blank(n);
    for (const name of names) record[name] = columns[name][n];
    return record;
  });
}

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined) node.setAttribute(name, typeof value === "number" ? +value.toFixed(2) : value);
  }
  node.append(...children.flat(Infinity).filter((child) => child));
  return node;
}

const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const line = (x1, y1, x2, y2, stroke, more = {}) => svg("line", { x1, y1, x2, y2, stroke, ...more });
const text = (x, y, content, more = {}) => svg("text", { x, y, "text-anchor": "middle", ...more }, content);
const upright = (x, y, content, more = {}) =>
  text(0, 0, content, { transform: `translate(${x.toFixed(1)} ${y.toFixed(1)}) rotate(-90)`, ...more });
const scale = (low, high, from, to) => (value) => from + ((value - low) / (high - low)) * (to - from);

const FONT = "Arial, Helvetica, 'Liberation Sans', sans-serif";
const ruler = document.createElement("canvas").getContext("2d");

function textWidth(content, size, weight = "normal") {
  ruler.font = `${weight} ${size}px ${FONT}`;
  return ruler.measureText(content).width;
}

function shortened(content, size, room) {
  let kept = content.length;
  while (kept > 1 && textWidth(content.slice(0, kept), size) > room) kept--;
  return kept === content.length ? content : `${content.slice(0, kept - 1)}…`;
}

// Gives the nodes and the y below them. A word is broken only if it is wider than the box.
function paragraph(content, { left, right, top }, size, fill, weight = "normal") {
  const fits = (part) => textWidth(part.trimEnd(), size, weight) <= right - left;
  const lines = [""];
  for (const part of (content.match(/\S+\s*/g) ?? []).flatMap((word) => (fits(word) ? [word] : [...word]))) {
    if (fits(lines.at(-1) + part)) lines[lines.length - 1] += part;
    else lines.push(part);
  }
  const style = { "text-anchor": "start", "font-size": size, "font-weight": weight, fill };
  const nodes = lines.map((each, n) => text(left, top + size * (1 + 1.3 * n), each, style));
  return { nodes, bottom: top + 1.3 * size * lines.length + 3 };
}

function picture(width, height, description, ...children) {
  const font = { "font-family": FONT, "font-size": 12, fill: colours.ink };
  return svg("svg", { viewBox: `0 0 ${width} ${height}`, width, height, role: "img", ...font },
    svg("desc", {}, description), svg("rect", { width, height, fill: "white" }), children);
}

// Each shape goes with a colour, for readers who cannot tell the colours apart.
const SHAPES = [
  "m-3.4 0a3.4 3.4 0 1 0 6.8 0a3.4 3.4 0 1 0 -6.8 0z", "m0 -4.2l4.2 4.2l-4.2 4.2l-4.2 -4.2z", "m-3 -3h6v6h-6z",
  "m0 -4l4 7h-8z", "m0 4l4 -7h-8z",
];

function symbol(x, y, shape, colour, isOpen, ...children) {
  const d = `M${x.toFixed(1)} ${y.toFixed(1)}${SHAPES[shape % SHAPES.length]}`;
  return svg("path", { d, stroke: colour, "stroke-width": 1.5, fill: isOpen ? "white" : colour }, children);
}

// Entries are [name, function that draws its sign at x and y]. They flow into as many lines as they need.
function legend(entries, { left, right, top }) {
  let [x, y] = [left, top + 12];
  const nodes = entries.map(([whole, sign]) => {
    const name = shortened(whole, 12, right - left - 24);
    const width = 22 + textWidth(name, 12);
    if (x > left && x + width > right) [x, y] = [left, y + 17];
    const start = x;
    x += width + 14;
    return [sign(start + 8, y - 4), text(start + 22, y, name, { "text-anchor": "start" })];
  });
  return { nodes, bottom: y + 6 };
}

function roundTicks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 2.5, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, n) => +((first + n) * step).toPrecision(10));
}

function xAxis(box, x, ticks, title, style = {}) {
  return [
    line(box.left, box.bottom, box.right, box.bottom, colours.muted),
    ticks.map((tick) => [
      line(x(tick), box.bottom, x(tick), box.bottom + 4, colours.muted),
      text(x(tick), box.bottom + 17, `${tick}`.replace("-", "−"), { fill: colours.muted }),
    ]),
    text((box.left + box.right) / 2, box.bottom + 33, title, { fill: colours.muted, ...style }),
  ];
}

function yAxis(box, y, ticks, title, distance = 37) {
  return [
    line(box.left, box.top, box.left, box.bottom, colours.muted),
    ticks.map((tick) => [
      line(box.left - 4, y(tick), box.left, y(tick), colours.muted),
      text(box.left - 7, y(tick) + 4, `${tick}`.replace("-", "−"), { "text-anchor": "end", fill: colours.muted }),
    ]),
    upright(box.left - distance, (box.top + box.bottom) / 2, title, { fill: colours.muted }),
  ];
}

// Helpers for the other scripts. All text enters the page as text nodes, never as markup.

const byId = (id) => document.getElementById(id);

async function unpack(id) {
  const bytes = Uint8Array.from(atob(byId(id).textContent), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

const { colours, legend } = await unpack("appearance");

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
      text(x(tick), box.bottom + 17, `${tick}`, { fill: colours.muted }),
    ]),
    text((box.left + box.right) / 2, box.bottom + 33, title, { fill: colours.muted, ...style }),
  ];
}

function yAxis(box, y, ticks, title) {
  return [
    line(box.left, box.top, box.left, box.bottom, colours.muted),
    ticks.map((tick) => [
      line(box.left - 4, y(tick), box.left, y(tick), colours.muted),
      text(box.left - 7, y(tick) + 4, `${tick}`.replace("-", "−"), { "text-anchor": "end", fill: colours.muted }),
    ]),
    upright(box.left - 42, (box.top + box.bottom) / 2, title, { fill: colours.muted }),
  ];
}

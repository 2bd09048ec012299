// The key of the layer on display. It is an SVG, so it keeps its colours in print and can go into a saved picture.
/* global run, view, context, FONT, MARGIN, sources, TOSSED, ownEndings, pinnedEndings, endingsOf, shareOf, withUnit, roundValues, labelFill, showsTosses,
   showsChecked, shownBands, BAND_DASHES */

const KEY = { row: 18, swatch: 20, apart: 14, bar: 12 };
/** @type {Record<string, string>} */
const HEADINGS = {
  attractor: "Attractor, the state in which the run ends:",
  kind: "How the run ends:",
  status: "Whether the run has settled:",
  computed: "Where the values come from:",
};

/** @typedef {{name: string, symbol?: SVGElement[]}} Entry a heading has no symbol */

/** @param {string} tag @param {Record<string, string | number>} attributes @param {(Node | string)[]} children @returns {SVGElement} */
function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

/** @param {string} text @param {boolean} isBold @returns {number} */
function textWidth(text, isBold = false) {
  context.font = isBold ? `bold ${FONT}` : FONT;
  return context.measureText(text).width;
}

/** @param {NamedFill} fill @returns {Entry} */
function fillEntry({ name, colour, stripes }) {
  const box = { y: 3, width: KEY.swatch - 4, height: 12 };
  const hatching = stripes ? [shape("path", { d: "M0 9l6-6M0 15l12-12M6 15l10-10M12 15l4-4", stroke: `rgb(${stripes})`, "stroke-width": 1.5 })] : [];
  return { name, symbol: [shape("rect", { ...box, fill: `rgb(${colour})`, stroke: "#111" }), ...hatching] };
}

/** For the free and for the pinned runs, the ends that occur and whether any run is beyond a limit. */
const occurring = new Map(
  [ownEndings, pinnedEndings].map((endings) => [endings, { ends: new Set(endings.ends), isBeyond: endings.isBeyond.includes(1) }]),
);
const hasTosses = sources.includes(TOSSED);

/** The fills that the layer on display can have, apart from those of its colour bar. @returns {NamedFill[]} */
function namedFills() {
  if (view.layer === "computed") return run.sources?.fills ?? [];
  const [isOfNumbers, present] = [view.layer in run.layers, occurring.get(endingsOf(view.layer))];
  /** @type {NamedFill[]} */
  const fills = [];
  if (view.layer === "attractor") {
    fills.push(...run.branchNames.map((name, label) => ({ name, ...labelFill(label, run.branchEnds[label]) })));
    if (run.branches > fills.length) fills.push({ name: `${fills.length} and up`, colour: run.minorColour, stripes: null });
  }
  for (const end of run.ends.filter((_, code) => present?.ends.has(code))) {
    const fill = view.layer === "status" ? end.status : end.kind;
    const isShown = ["status", "kind"].includes(view.layer) || !end.hasLabel || (isOfNumbers && fill.stripes);
    if (isShown && fills.every(({ name }) => name !== fill.name)) fills.push(fill);
  }
  if (isOfNumbers && present?.isBeyond) fills.push(run.beyond);
  if (run.sources && hasTosses && showsTosses(view.layer)) fills.push(run.sources.toss);
  return fills;
}

/** @returns {Entry[]} */
function markEntries() {
  const entries = [];
  if (shownBands().length > 0) {
    const line = { d: "M0 9h16", stroke: "#000", "stroke-width": 1.5, "stroke-dasharray": BAND_DASHES.join(" ") };
    entries.push({ name: run.bandName, symbol: [shape("path", line)] });
  }
  if (showsChecked()) {
    const cross = { d: "M3 4l10 10M3 14l10-10", stroke: `rgb(${run.check.colour})`, "stroke-width": 2.5 };
    entries.push(
      { name: "run again, the same", symbol: [shape("circle", { cx: 8, cy: 9, r: 2.5, fill: "none", stroke: "#000" })] },
      { name: "run again, differs", symbol: [shape("path", cross)] },
    );
  }
  return entries;
}

/** A layer's name, its colours with their ticks below, and its limits above. It takes three rows. @param {Layer} layer @param {number} width @returns {SVGElement[]} */
function colourBar(layer, width) {
  const [left, length] = [MARGIN.left, width - MARGIN.left - MARGIN.right - 30];
  const xOf = (/** @type {number} */ value) => left + length * Math.max(0, Math.min(1, shareOf(layer, value)));
  const stops = run.gradient.map((colour, step) => shape("stop", { offset: step / 255, "stop-color": `rgb(${colour})` }));
  const heading = `${layer.label[0].toUpperCase()}${layer.label.slice(1)}${layer.log ? ", logarithmic" : ""}:`;
  const parts = [
    shape("linearGradient", { id: "shades" }, ...stops),
    shape("text", { y: 13, "font-weight": "bold" }, heading),
    shape("rect", { x: left, y: KEY.row, width: length, height: KEY.bar, fill: "url(#shades)", stroke: "#111" }),
  ];
  for (const tick of roundValues(layer.low, layer.high, Math.max(5, length / 110), layer.log)) {
    parts.push(
      shape("path", { d: `M${xOf(tick)} ${KEY.row + KEY.bar}v4`, stroke: "#111" }),
      shape("text", { x: xOf(tick), y: KEY.row + KEY.bar + 16, "text-anchor": "middle", class: "tick" }, withUnit(tick, 12, layer.unit)),
    );
  }
  for (const limit of layer.limits) {
    const [share, colour] = [shareOf(layer, limit), `rgb(${run.beyond.stripes})`];
    const text = `${share < 0 ? "← " : ""}limit ${withUnit(limit, 6, layer.unit)}${share > 1 ? " →" : ""}`;
    const x = Math.min(width - textWidth(text), Math.max(xOf(limit) - textWidth(text) / 2, textWidth(heading, true) + KEY.apart));
    const d = `M${xOf(limit)} ${KEY.row - 3}v${KEY.bar + 6}`;
    if (share >= 0 && share <= 1) parts.push(shape("path", { d, stroke: "#fff", "stroke-width": 5 }), shape("path", { d, stroke: colour, "stroke-width": 3 }));
    parts.push(shape("text", { x, y: 13, fill: colour, class: "limit" }, text));
  }
  return parts;
}

/** The whole key at a width, with its height. @param {number} width @returns {{picture: SVGElement, height: number}} */
function keyPicture(width) {
  const layer = run.layers[view.layer];
  const groups = [
    { heading: HEADINGS[view.layer] ?? "Cells:", entries: namedFills().map(fillEntry) },
    { heading: "Marks:", entries: markEntries() },
  ];
  const parts = layer ? colourBar(layer, width) : [];
  let [x, y] = [0, layer ? 3 * KEY.row - 4 : 0];
  for (const { heading, entries } of groups.filter((group) => group.entries.length > 0)) {
    for (const { name, symbol } of /** @type {Entry[]} */ ([{ name: heading }, ...entries])) {
      const indent = symbol ? KEY.swatch : 0;
      const length = indent + textWidth(name, !symbol);
      // A heading stays in the row of its first entry.
      const needed = symbol ? length : length + KEY.apart + KEY.swatch + textWidth(entries[0].name);
      if (x > 0 && x + needed > width) [x, y] = [0, y + KEY.row];
      const text = shape("text", { x: indent, y: 13, "font-weight": symbol ? "normal" : "bold" }, name);
      parts.push(shape("g", { transform: `translate(${x + 1} ${y})` }, ...(symbol ?? []), text));
      x += length + KEY.apart;
    }
  }
  const height = y + (x > 0 ? KEY.row : 0) + 3;
  return { picture: shape("svg", { width, height, viewBox: `0 0 ${width} ${height}`, style: `font: ${FONT}` }, ...parts), height };
}

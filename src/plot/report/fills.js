// The colour and the stripes of a cell in each layer.
/* global run, labels, sources, codes, endingsOf, cellAt, MISSING, ZERO, TOSSED */

/** The fill of an attractor's label, or of an end without a label. @param {number} label @param {number} end @returns {Fill} */
function labelFill(label, end) {
  const { kind } = run.ends[end];
  return label < 0 ? kind : { colour: run.palette[label] ?? run.minorColour, stripes: kind.stripes };
}

/** @param {string} layer @param {number} cell @returns {Fill} */
function plainFill(layer, cell) {
  const { ends, isBeyond } = endingsOf(layer);
  const end = run.ends[ends[cell]];
  if (layer === "attractor") return labelFill(labels[cell], ends[cell]);
  if (layer === "computed" && run.sources) return run.sources.fills[sources[cell]];
  if (layer === "status" || layer === "kind") return end[layer];
  if (codes[layer][cell] === MISSING) return end.hasLabel ? { colour: [255, 255, 255], stripes: null } : end.kind;
  const shade = codes[layer][cell] === ZERO ? 0 : codes[layer][cell] >> 8;
  return { colour: run.gradient[shade], stripes: (isBeyond[cell] ? run.beyond : end.kind).stripes };
}

/** A pinned twin is always run. @param {string} layer @returns {boolean} */
function showsTosses(layer) {
  return layer !== "computed" && !run.layers[layer]?.isPinned;
}

/** A coin toss has the mean colour of the tosses around it. @param {string} layer @param {number} cell @returns {Fill} */
function fillOf(layer, cell) {
  if (!run.sources || sources[cell] !== TOSSED || !showsTosses(layer)) return plainFill(layer, cell);
  const [reach, spacing] = run.sources.neighbourhood;
  let cells = [cell];
  for (const k of run.sources.thinnedAxes) {
    const stride = cellAt(run.axes.map((_, other) => Number(other === k)));
    const count = run.axes[k].values.length;
    const index = Math.floor(cell / stride) % count;
    const shifts = Array.from({ length: 2 * reach + 1 }, (_, step) => spacing * (step - reach));
    const inside = shifts.filter((shift) => index + shift >= 0 && index + shift < count);
    cells = cells.flatMap((near) => inside.map((shift) => near + shift * stride));
  }
  const colours = cells.filter((near) => sources[near] === TOSSED).map((near) => plainFill(layer, near).colour);
  const mean = (/** @type {number} */ part) => colours.reduce((sum, colour) => sum + colour[part], 0) / colours.length;
  return { colour: [mean(0), mean(1), mean(2)], stripes: run.sources.toss.stripes };
}


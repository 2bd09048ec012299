// What is drawn over the cells: the checked ones, and the operating band.
/* global run, view, context, plane, pixelOf, cellAt */

/** The bits of the ways in which each checked cell differs. @type {Map<number, number>} */
const checked = new Map(run.check.cells.map(({ coordinates, ways }) => [cellAt(coordinates), ways]));
const BAND_DASHES = [6, 4];

/** Strokes the path on a white edge, so that it shows on any colour. @param {string} colour @param {number} width @param {number[]} dashes @returns {void} */
function strokeWithEdge(colour, width, dashes = []) {
  Object.assign(context, { strokeStyle: "#fff", lineWidth: width + 2 }).stroke();
  context.setLineDash(dashes);
  Object.assign(context, { strokeStyle: colour, lineWidth: width }).stroke();
  context.setLineDash([]);
}

/** The marks are those of the free slider's runs. @returns {boolean} */
function showsChecked() {
  return view.checkedWays !== 0 && !run.layers[view.layer]?.isPinned;
}

/** Rings where a cell ends the same, and crosses where it differs. @returns {void} */
function drawChecked() {
  for (const { coordinates, ways } of showsChecked() ? run.check.cells : []) {
    if (coordinates.some((index, k) => k > 1 && index !== view.cursor[k])) continue;
    const [x, y] = [pixelOf(0, coordinates[0] + 0.5), pixelOf(1, (coordinates[1] ?? 0) + 0.5)];
    context.beginPath();
    if (ways & view.checkedWays) {
      for (const side of [-5, 5]) {
        context.moveTo(x - 5, y - side);
        context.lineTo(x + 5, y + side);
      }
      strokeWithEdge(`rgb(${run.check.colour})`, 2.5);
    } else {
      context.arc(x, y, 2.5, 0, 2 * Math.PI);
      strokeWithEdge("#000", 1);
    }
  }
}

/** The operating bands that hold at the sliders' values, each as its first and last index along both axes. @returns {number[][][]} */
function shownBands() {
  const along = plane.findIndex((axis) => axis.key === "excitation.frequency");
  if (along < 0 || run.layers[view.layer]?.isPinned) return [];
  const isShown = (/** @type {[number, number]} */ [k, value]) => k < 2 || run.axes[k].values[view.cursor[k]] === value;
  return run.bands
    .filter((band) => band.at.every(isShown))
    .map(({ hz, at }) =>
      plane.map(({ values }, k) => {
        const held = at.find(([axis]) => axis === k)?.[1];
        const [low, high] = k === along ? hz : [held ?? -Infinity, held ?? Infinity];
        return [values.filter((value) => value < low).length, values.filter((value) => value <= high).length - 1];
      }),
    );
}

/** @returns {void} */
function drawBands() {
  for (const [[first, last], [lowest, highest]] of shownBands()) {
    const [left, top] = [pixelOf(0, first), pixelOf(1, highest + 1)];
    context.beginPath();
    context.rect(left, top, pixelOf(0, last + 1) - left, pixelOf(1, lowest) - top);
    strokeWithEdge("#000", 1.5, BAND_DASHES);
  }
}

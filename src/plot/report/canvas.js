// Draws the visible part of the map. Its cost grows with the number of pixels, and not with that of cells.
/* global element, run, plane, axisValue, axisTicks, cellAt, fillOf, layerNames, drawChecked, drawBands, strokeWithEdge */

const canvas = /** @type {HTMLCanvasElement} */ (element("map"));
const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
const MARGIN = { left: 96, right: 16, top: 8, bottom: 42 };

/** A zoom ends at this number of cells along an axis: a cell and its two neighbours. */
const FEWEST_CELLS = 3;
const FONT = "13px system-ui, sans-serif";

const view = {
  layer: layerNames.has(run.firstLayer) ? run.firstLayer : "status",
  /** An index along each axis: the picked cell's on the plane, and then the sliders'. */
  cursor: Array.from({ length: Math.max(2, run.axes.length) }, () => 0),
  isPicked: false,
  /** The bits of the ways whose differing cells are marked; 0 marks no checked cell. */
  checkedWays: 2 ** run.check.ways.length - 1,
  /** For each axis of the plane, the first visible cell and the number of them. */
  window: plane.map((axis) => ({ first: 0, count: axis.values.length })),
};
/** The last painted map, which a moving cursor leaves as it is. @type {{key: string, image: ImageData} | null} */
let painted = null;

/** @returns {{width: number, height: number}} */
function plotSize() {
  return {
    width: Math.max(1, canvas.clientWidth - MARGIN.left - MARGIN.right),
    height: Math.max(1, canvas.clientHeight - MARGIN.top - MARGIN.bottom),
  };
}

/** The index at a share of the visible window. @param {number} k @param {number} share @returns {number} */
function indexAt(k, share) {
  const { first, count } = view.window[k];
  return Math.min(plane[k].values.length - 1, Math.floor(first + share * count));
}

/** The canvas coordinate of a fractional index. @param {number} k @param {number} index @returns {number} */
function pixelOf(k, index) {
  const share = (index - view.window[k].first) / view.window[k].count;
  const { width, height } = plotSize();
  return k === 0 ? MARGIN.left + share * width : MARGIN.top + (1 - share) * height;
}

/** The first and the last index along an axis of which half the cell or more is in view. @param {number} k @returns {number[]} */
function visibleIndices(k) {
  const { first, count } = view.window[k];
  return [Math.round(first), Math.round(first + count) - 1];
}

/** Keeps a window within its axis. @param {number} k @param {number} first @param {number} count @returns {void} */
function setWindow(k, first, count) {
  const all = plane[k].values.length;
  const shown = Math.min(all, Math.max(FEWEST_CELLS, count));
  view.window[k] = { first: Math.max(0, Math.min(all - shown, first)), count: shown };
}

/** @param {number} width @param {number} height @param {number} density @returns {ImageData} */
function paint(width, height, density) {
  const image = context.createImageData(width, height);
  const further = view.cursor.slice(2);
  const origin = cellAt([0, 0, ...further]);
  const [columnStride, rowStride] = [cellAt([1, 0, ...further]) - origin, cellAt([0, 1, ...further]) - origin];
  const columns = Array.from({ length: width }, (_, x) => indexAt(0, (x + 0.5) / width) * columnStride);
  for (let y = 0, at = 0; y < height; y++) {
    const row = origin + indexAt(1, 1 - (y + 0.5) / height) * rowStride;
    let fill = fillOf(view.layer, row + columns[0]);
    for (let x = 0; x < width; x++) {
      if (x > 0 && columns[x] !== columns[x - 1]) fill = fillOf(view.layer, row + columns[x]);
      const colour = fill.stripes && ((x + y) / density) % 6 < 2 ? fill.stripes : fill.colour;
      image.data[at++] = colour[0];
      image.data[at++] = colour[1];
      image.data[at++] = colour[2];
      image.data[at++] = 255;
    }
  }
  return image;
}

/** @param {number} k @returns {void} */
function drawAxis(k) {
  const { width, height } = plotSize();
  const { first, count } = view.window[k];
  const room = Math.max(80, context.measureText(axisValue(plane[k], Math.floor(first + count / 2))).width + 30);
  context.textAlign = k === 0 ? "center" : "right";
  for (const { index, text } of axisTicks(plane[k], first, count, k === 0 ? width / room : height / 40)) {
    const at = pixelOf(k, index + 0.5);
    if (k === 0) {
      context.fillRect(at, MARGIN.top + height, 1, 4);
      context.fillText(text, at, MARGIN.top + height + 14);
    } else {
      context.fillRect(MARGIN.left - 4, at, 4, 1);
      context.fillText(text, MARGIN.left - 7, at, MARGIN.left - 26);
    }
  }
  context.save();
  context.textAlign = "center";
  if (k === 0) context.translate(MARGIN.left + width / 2, MARGIN.top + height + 34);
  else context.transform(0, -1, 1, 0, 10, MARGIN.top + height / 2);
  context.fillText(plane[k].label, 0, 0);
  context.restore();
}

/** @returns {void} */
function drawCursor() {
  context.beginPath();
  const [left, top] = [pixelOf(0, view.cursor[0]), pixelOf(1, view.cursor[1] + 1)];
  const [right, bottom] = [pixelOf(0, view.cursor[0] + 1), pixelOf(1, view.cursor[1])];
  context.rect(left - 2, top - 2, right - left + 4, bottom - top + 4);
  strokeWithEdge("#000", 2);
}

/** @param {number} density the pixels for each one of the page @param {boolean} withCursor @returns {void} */
function drawMap(density = window.devicePixelRatio, withCursor = view.isPicked) {
  const { width, height } = plotSize();
  canvas.width = Math.round(canvas.clientWidth * density);
  canvas.height = Math.round(canvas.clientHeight * density);
  const key = JSON.stringify([view.layer, view.window, view.cursor.slice(2), canvas.width, canvas.height]);
  if (painted?.key !== key) painted = { key, image: paint(Math.ceil(width * density), Math.ceil(height * density), density) };
  context.putImageData(painted.image, Math.round(MARGIN.left * density), Math.round(MARGIN.top * density));
  context.scale(density, density);
  context.font = FONT;
  context.textBaseline = "middle";
  context.strokeRect(MARGIN.left - 0.5, MARGIN.top - 0.5, width + 1, height + 1);
  run.axes.slice(0, 2).forEach((_, k) => drawAxis(k));
  context.beginPath();
  context.rect(MARGIN.left, MARGIN.top, width, height);
  context.clip();
  drawBands();
  drawChecked();
  if (withCursor) drawCursor();
}

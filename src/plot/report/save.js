// Saves the view as a picture with its key, and its numbers as CSV.
/* global run, view, plane, canvas, FONT, MARGIN, TOP, labels, sources, ownEndings, cellAt, valueAt, errorAt, axisValue,
   visibleIndices, keyPicture, drawMap */

/** The pixels of a saved picture for each one on a plain screen. That makes about 300 dpi at the width of a page. */
const SAVED_DENSITY = 3;
const TITLE_HEIGHT = 22;

/** @param {Blob | null} contents @param {string} ending @returns {void} */
function download(contents, ending) {
  if (!contents) return;
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(contents), download: `${view.layer}-view.${ending}` });
  link.click();
  URL.revokeObjectURL(link.href);
}

/** @returns {Promise<void>} */
async function savePicture() {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  const key = keyPicture(width);
  const keyImage = new Image();
  keyImage.src = `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(key.picture))}`;
  await keyImage.decode();
  const title = run.axes.slice(2).map((axis, k) => `${axis.label}: ${axisValue(axis, view.cursor[k + 2], 6)}`).join(", ");
  const top = title ? TITLE_HEIGHT : 0;
  const sheet = document.createElement("canvas");
  [sheet.width, sheet.height] = [SAVED_DENSITY * width, SAVED_DENSITY * (top + height + key.height)];
  const pen = /** @type {CanvasRenderingContext2D} */ (sheet.getContext("2d"));
  Object.assign(pen, { fillStyle: "#fff" }).fillRect(0, 0, sheet.width, sheet.height);
  pen.scale(SAVED_DENSITY, SAVED_DENSITY);
  Object.assign(pen, { fillStyle: "#000", font: FONT }).fillText(title, MARGIN.left, TITLE_HEIGHT - 5);
  drawMap(SAVED_DENSITY, false);
  pen.drawImage(canvas, 0, top, width, height);
  drawMap();
  pen.drawImage(keyImage, 0, top + height, width, key.height);
  sheet.toBlob((picture) => download(picture, "png"));
}

/** A cell's value in a layer, with no more digits than its code holds. @param {string} name @param {number} cell @returns {number} */
function savedValue(name, cell) {
  const [{ low, high, log }, value] = [run.layers[name], valueAt(name, cell)];
  const lastDigit = Math.ceil(Math.log10((log ? value * Math.log(high / low) : high - low) / TOP));
  return value && Number(`${Math.round(value / 10 ** lastDigit)}e${lastDigit}`);
}

/** @typedef {[string, (cell: number, coordinates: number[]) => string | number]} Column a heading, and the value in a cell's row */

/** The axes, how each run ends, and every layer with its error, in SI and under the names of the folder's arrays. @returns {Column[]} */
function savedColumns() {
  const { ends, isBeyond } = ownEndings;
  /** @type {Column[]} */
  const columns = run.axes.map(({ key, values }, k) => [key, (_, coordinates) => values[coordinates[k]]]);
  columns.push(["kind", (cell) => run.ends[ends[cell]].kind.name], ["attractor", (cell) => labels[cell]]);
  if (run.sources) columns.push(["source", (cell) => sources[cell]]);
  if ("limits" in run.layers) columns.push(["beyond_limits", (cell) => isBeyond[cell]]);
  for (const [name, layer] of Object.entries(run.layers)) {
    columns.push([name, (cell) => savedValue(name, cell)]);
    if (layer.errors) columns.push([`${name}_error`, (cell) => Number(errorAt(name, cell).toPrecision(2))]);
  }
  return columns;
}

/** A row for each cell in view. @returns {void} */
function saveTable() {
  const [columns, [across, up]] = [savedColumns(), plane.map((_, k) => visibleIndices(k))];
  const rows = [`${columns.map(([heading]) => heading)}\n`];
  const coordinates = [...view.cursor];
  for (coordinates[0] = across[0]; coordinates[0] <= across[1]; coordinates[0]++) {
    for (coordinates[1] = up[0]; coordinates[1] <= up[1]; coordinates[1]++) {
      const cell = cellAt(coordinates);
      rows.push(`${columns.map(([, valueOf]) => valueOf(cell, coordinates))}\n`);
    }
  }
  download(new Blob(rows, { type: "text/csv" }), "csv");
}

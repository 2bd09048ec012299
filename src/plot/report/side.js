// The two plots below the map: where the cells on display end, and the share of each end. They run
// along the frequency or else another parameter of the plane, and follow the sliders and the cursor.
/* global element, run, plane, view, labels, ownEndings, codes, TOP, FONT, cellAt, shareOf, axisValue, axisTicks, roundValues, withUnit, labelFill */

const SIDE = { width: 620, height: 250, left: 88, right: 12, top: 26, bottom: 44 };
/** The axis of the plane that the plots run along; -1 if both vary the start. */
const along = [(/** @type {Axis} */ axis) => axis.key === "excitation.frequency", (/** @type {Axis} */ axis) => !axis.isStart]
  .map((suits) => plane.findIndex(suits))
  .reduce((first, second) => (first < 0 ? second : first));
/** The axes that are held at the index of a slider or of the cursor. */
const heldAxes = run.axes.map((_, k) => k).filter((k) => k !== along && (k > 1 || !run.axes[k].isStart));
/** The layers that the branches are shown in. */
const sideLayers = ["position", "energy", "power"].filter((name) => name in run.layers);
const CAPTIONS = {
  branches: "The states in which the runs end, in the colours of the layer “attractor”.",
  fractions: "The share of the starts that end in each state, in the same colours.",
};
let sideKey = "";

/** @typedef {{label: number, end: number, count: number, sums: Record<string, number>}} Group */

/** For each value along the plots, its cells by label or else by end. @returns {Group[][]} */
function sideGroups() {
  /** @type {Map<number, Group>[]} */
  const columns = Array.from({ length: plane[along]?.values.length ?? 1 }, () => new Map());
  const [across, up] = plane.map((axis, k) => (heldAxes.includes(k) ? [view.cursor[k]] : axis.values.map((_, at) => at)));
  const [coordinates, { ends }] = [[...view.cursor], ownEndings];
  for (coordinates[0] of across) {
    for (coordinates[1] of up) {
      const [cell, column] = [cellAt(coordinates), columns[coordinates[along] ?? 0]];
      const key = labels[cell] < 0 ? run.branches + ends[cell] : labels[cell];
      const group = column.get(key) ?? { label: labels[cell], end: ends[cell], count: 0, sums: { position: 0, energy: 0, power: 0 } };
      column.set(key, group);
      group.count += 1;
      // A value that is too small for its scale lies on the lower edge.
      for (const name of sideLayers) group.sums[name] += codes[name][cell] > TOP ? 0 : codes[name][cell];
    }
  }
  return columns.map((column) => [...column].sort((a, b) => a[0] - b[0]).map((entry) => entry[1]));
}

/**
 * Draws a frame with its labels at a row of a picture.
 * @param {CanvasRenderingContext2D} pen @param {number} row @param {string} title
 * @param {Scale} scale
 * @returns {(column: number, share: number) => [number, number]} from a column and a share of the height to pixels
 */
function sideFrame(pen, row, title, scale) {
  const { label, unit, low, high, log } = scale;
  const [width, height] = [SIDE.width - SIDE.left - SIDE.right, SIDE.height - SIDE.top - SIDE.bottom];
  const [top, axis] = [row * SIDE.height + SIDE.top, plane[along]];
  const count = axis?.values.length ?? 1;
  /** @type {(column: number, share: number) => [number, number]} */
  const pixels = (column, share) => [SIDE.left + (width * column) / count, top + (1 - share) * height];
  Object.assign(pen, { fillStyle: "#000", textAlign: "left" }).fillText(title, SIDE.left, top - 12);
  pen.strokeRect(SIDE.left - 0.5, top - 0.5, width + 1, height + 1);
  pen.textAlign = "right";
  for (const value of roundValues(low, high, 6, log)) {
    const [x, y] = pixels(0, shareOf(scale, value));
    pen.fillRect(x - 4, y, 4, 1);
    pen.fillText(withUnit(value, 12, unit), x - 7, y);
  }
  pen.textAlign = "center";
  for (const { index, text } of axis ? axisTicks(axis, 0, count, 7) : []) {
    const [x, y] = pixels(index + 0.5, 0);
    pen.fillRect(x, y, 1, 4);
    pen.fillText(text, x, y + 14);
  }
  pen.fillText(axis?.label || "all starts", SIDE.left + width / 2, top + height + 33);
  pen.save();
  pen.transform(0, -1, 1, 0, 9, top + height / 2);
  pen.fillText(label, 0, 0);
  pen.restore();
  return pixels;
}

/** @param {string} name @param {string} caption @param {number} rows @param {(pen: CanvasRenderingContext2D) => void} paint @returns {HTMLElement} */
function sidePicture(name, caption, rows, paint) {
  const sheet = Object.assign(document.createElement("canvas"), { width: 2 * SIDE.width, height: 2 * rows * SIDE.height });
  const pen = /** @type {CanvasRenderingContext2D} */ (sheet.getContext("2d"));
  pen.scale(2, 2);
  paint(Object.assign(pen, { font: FONT, textBaseline: "middle" }));
  const [figure, button, words] = ["figure", "button", "figcaption"].map((tag) => document.createElement(tag));
  button.append(Object.assign(new Image(), { alt: name, src: sheet.toDataURL() }));
  words.textContent = caption;
  figure.append(button, words);
  return figure;
}

/** @returns {void} */
function drawSide() {
  const where = heldAxes.map((k) => `${run.axes[k].key} = ${axisValue(run.axes[k], view.cursor[k])}`).join(", ");
  const key = JSON.stringify(heldAxes.map((k) => view.cursor[k]));
  if (key === sideKey || run.isShard) return;
  sideKey = key;
  const [columns, at] = [sideGroups(), where && `, at ${where}`];
  const branches = sidePicture(`branches${at}`, CAPTIONS.branches, Math.max(1, sideLayers.length), (pen) => {
    for (const [row, name] of sideLayers.entries()) {
      const layer = run.layers[name];
      const pixels = sideFrame(pen, row, row ? "" : `Branches${at}`, layer);
      columns.forEach((groups, column) => {
        for (const { label, end, count, sums } of groups.filter((group) => group.label >= 0)) {
          pen.beginPath();
          pen.arc(...pixels(column + 0.5, sums[name] / count / TOP), 3, 0, 2 * Math.PI);
          const { colour, stripes } = labelFill(label, end);
          Object.assign(pen, { fillStyle: `rgb(${colour})` }).fill();
          if (stripes) pen.stroke();
        }
      });
    }
  });
  const fractions = sidePicture(`fractions${at}`, CAPTIONS.fractions, 1, (pen) => {
    const pixels = sideFrame(pen, 0, `Basin fractions${at}`, { label: "share of starts", unit: "", low: 0, high: 1, log: false });
    columns.forEach((groups, column) => {
      const all = groups.reduce((sum, group) => sum + group.count, 0);
      let below = 0;
      for (const { label, end, count } of groups) {
        const [[left, bottom], [right, top]] = [pixels(column, below / all), pixels(column + 1, (below += count) / all)];
        pen.fillStyle = `rgb(${labelFill(label, end).colour})`;
        pen.fillRect(left, top, right - left + 0.5, bottom - top);
      }
    });
  });
  element("pictures").replaceChildren(branches, fractions);
}

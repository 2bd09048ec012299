// What is said of one cell: its readout, and the command that runs it alone.
/* global run, labels, sources, endingsOf, cellAt, valueAt, errorAt, checked, format, withUnit, axisValue */

const SOURCE_REMARKS = ["inferred, not run", "", "stopped at a known attractor", "a coin toss, not run: this outcome was drawn"];

/** The significant digits of a layer's values: three, or more where its range is narrow. @param {Layer} layer @returns {number} */
function digitsOf({ low, high }) {
  return Math.max(3, Math.ceil(Math.log10(Math.max(-low, high) / (high - low))) + 1);
}

/** A cell's own error in a layer, if the map has been checked. @param {string} name @param {number} cell @returns {string} */
function describeError(name, cell) {
  if (!run.layers[name].errors) return "";
  const error = errorAt(name, cell);
  if (Number.isNaN(error)) return " (error unknown)";
  if (name === "position") return ` ± ${format(error, 2)}`;
  return error < 1 ? ` ± ${format(100 * error, 2)}%` : ` within a factor of ${format(1 + error, 2)}`;
}

/** @param {number} cell @returns {string} */
function describeCheck(cell) {
  const ways = checked.get(cell);
  if (ways === undefined) return "";
  const differing = run.check.ways.filter((_, bit) => ways & (1 << bit));
  return differing.length ? `checked: differs ${differing.join(", ")}` : "checked: the same in every way that was tried";
}

/** How the run ends that a layer shows in a cell. @param {string} layer @param {number} cell @returns {string} */
function describeEnd(layer, cell) {
  const { ends, isBeyond } = endingsOf(layer);
  const [{ status, kind }, label] = [run.ends[ends[cell]], labels[cell]];
  const details = [kind.name === status.name ? "" : kind.name, isBeyond[cell] ? run.beyond.name : ""];
  if (run.layers[layer]?.isPinned) return [`pinned at mid-span: ${status.name}`, ...details].filter(Boolean).join(", ");
  const mirror = label in run.mirrors ? ` (the mirror image of ${run.mirrors[label]})` : "";
  const state = [status.name, label < 0 ? "" : `attractor ${label}${mirror}`, ...details].filter(Boolean).join(", ");
  return [state, SOURCE_REMARKS[sources[cell]], describeCheck(cell)].filter(Boolean).join(" · ");
}

/** @param {string} shownLayer @param {number[]} coordinates @returns {string} */
function describe(shownLayer, coordinates) {
  const cell = cellAt(coordinates);
  const where = run.axes.map((axis, k) => `${axis.label}: ${axisValue(axis, coordinates[k], 6)}`);
  const values = Object.entries(run.layers)
    .filter(([name]) => !Number.isNaN(valueAt(name, cell)))
    .map(([name, layer]) => `${layer.label}: ${withUnit(valueAt(name, cell), digitsOf(layer), layer.unit)}${describeError(name, cell)}`);
  return [where.join(" · "), describeEnd(shownLayer, cell), values.join(" · ")].join("\n");
}

/** @param {number[]} coordinates @returns {string} */
function commandFor(coordinates) {
  if (run.isCarried) return "# This cell goes on from the one before it, so it cannot be run alone.";
  const axes = run.axes.filter((axis) => axis.key !== "repeat");
  const settings = axes.map((axis, k) => `--set ${axis.key}=${axis.values[coordinates[k]]}`);
  const folder = ["cell", ...axes.map((axis, k) => axis.indices[coordinates[k]])].join("-");
  return `${run.command} ${settings.join(" ")} -o ${folder}`;
}

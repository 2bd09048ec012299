// The run's data, decoded. The scripts of the report are joined into one.
/* global describeCheck */
"use strict";

/** @typedef {[number, number, number]} Rgb */
/** @typedef {{colour: Rgb, stripes: Rgb | null}} Fill */
/** @typedef {{key: string, label: string, values: number[], indices: number[]}} Axis */
/** @typedef {{name: string, label: string, low: number, high: number, log: boolean, codes: string}} Layer */
/**
 * @typedef {object} Run
 * @property {string} title
 * @property {string[]} summary
 * @property {string} config
 * @property {string} command
 * @property {boolean} thinned
 * @property {string} firstLayer
 * @property {number} branches
 * @property {Rgb[]} palette
 * @property {Rgb} minorColour
 * @property {Rgb[]} gradient
 * @property {(Fill & {name: string})[]} statuses
 * @property {{name: string, svg: string}[]} pictures
 * @property {{cells: {place: number[], ways: number}[], ways: string[], colour: Rgb}} check
 * @property {Axis[]} axes
 * @property {string} status
 * @property {string} labels
 * @property {Record<string, Layer>} layers
 */

/** @param {string} id @returns {HTMLElement} */
function element(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {string} base64 @returns {ArrayBuffer} */
function decode(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes.buffer;
}

const MISSING = 65535;
/** @type {Run} */
const run = JSON.parse(element("data").textContent ?? "");
const statuses = new Uint8Array(decode(run.status));
const labelBytes = decode(run.labels);
const labels =
  labelBytes.byteLength === 2 * statuses.length ? new Int16Array(labelBytes) : new Int32Array(labelBytes);
const codes = Object.fromEntries(
  Object.entries(run.layers).map(([name, layer]) => [name, new Uint16Array(decode(layer.codes))]),
);
/** A map of one axis is shown as a strip. @type {Axis[]} */
const plane = [run.axes[0], run.axes[1] ?? { key: "", label: "", values: [0], indices: [0] }];

/** @param {number} value @param {number} digits @returns {string} */
function format(value, digits) {
  const rounded = Number(value.toPrecision(digits));
  return rounded !== 0 && (Math.abs(rounded) < 1e-3 || Math.abs(rounded) >= 1e7)
    ? rounded.toExponential()
    : String(rounded);
}

/** The cell at an index along each axis. @param {number[]} place @returns {number} */
function cellAt(place) {
  return run.axes.reduce((cell, axis, k) => cell * axis.values.length + place[k], 0);
}

/** @param {Layer} layer @param {number} code @returns {number} */
function decodedValue(layer, code) {
  const share = code / (MISSING - 1);
  return layer.log ? layer.low * (layer.high / layer.low) ** share : layer.low + share * (layer.high - layer.low);
}

/** @param {string} layer @param {number} cell @returns {Fill} */
function fillOf(layer, cell) {
  const marked = run.statuses[statuses[cell]];
  if (layer === "attractor") {
    return labels[cell] < 0 ? marked : { colour: run.palette[labels[cell]] ?? run.minorColour, stripes: null };
  }
  if (layer === "status" || codes[layer][cell] === MISSING) return marked;
  return { colour: run.gradient[codes[layer][cell] >> 8], stripes: marked.stripes };
}

/** @param {number[]} place @returns {string} */
function describe(place) {
  const cell = cellAt(place);
  const where = run.axes.map((axis, k) => `${axis.label}: ${format(axis.values[place[k]], 6)}`);
  const state = run.statuses[statuses[cell]].name + (labels[cell] < 0 ? "" : `, attractor ${labels[cell]}`);
  const values = Object.entries(run.layers)
    .filter(([name]) => codes[name][cell] !== MISSING)
    .map(([name, layer]) => `${layer.label}: ${format(decodedValue(layer, codes[name][cell]), 3)}`);
  return [where.join(" · "), state + describeCheck(cell), values.join(" · ")].join("\n");
}

/** @param {number[]} place @returns {string} */
function commandFor(place) {
  const settings = run.axes.map((axis, k) => `--set ${axis.key}=${axis.values[place[k]]}`);
  const folder = ["cell", ...run.axes.map((axis, k) => axis.indices[place[k]])].join("-");
  return `${run.command} ${settings.join(" ")} -o ${folder}`;
}

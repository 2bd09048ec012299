// The run's data, decoded. The scripts of a map's report are joined into one, in the order that `map.rs` lists.
"use strict";

/** @typedef {[number, number, number]} Rgb */
/** @typedef {{colour: Rgb, stripes: Rgb | null}} Fill */
/** @typedef {Fill & {name: string}} NamedFill */
/** @typedef {{key: string, label: string, unit?: string, isStart: boolean, values: number[], indices: number[]}} Axis */
/** @typedef {{label: string, unit: string, low: number, high: number, log: boolean}} Scale */
/** @typedef {Scale & {name: string, codes: string, errors?: string, isPinned: boolean, limits: number[]}} Layer */
/**
 * @typedef {object} Run
 * @property {string} command
 * @property {boolean} thinned
 * @property {boolean} isCarried
 * @property {boolean} isShard
 * @property {{codes: string, fills: NamedFill[], toss: NamedFill, thinnedAxes: number[], neighbourhood: number[]} | null} sources
 * @property {string} firstLayer
 * @property {number} branches
 * @property {Rgb[]} palette
 * @property {Rgb} minorColour
 * @property {Rgb[]} gradient
 * @property {string[]} branchNames
 * @property {number[]} branchEnds
 * @property {Record<number, number>} mirrors
 * @property {{status: NamedFill, kind: NamedFill, hasLabel: boolean}[]} ends
 * @property {NamedFill} beyond
 * @property {{cells: {coordinates: number[], ways: number}[], ways: string[], colour: Rgb}} check
 * @property {{hz: number[], at: [number, number][]}[]} bands each with the axes that are held for it, and their values
 * @property {string} bandName
 * @property {Axis[]} axes
 * @property {string} endCodes
 * @property {string} pinnedEndCodes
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

/** The codes up to TOP span a layer's range. ZERO is a value below a logarithmic one, and MISSING is none. */
const [TOP, ZERO, MISSING] = [65533, 65534, 65535];
/** The code of an error that is not known. */
const NO_ERROR = 255;
/** The source of a coin toss that was not run. */
const TOSSED = 3;

/** @type {Run} */
const run = JSON.parse(element("data").textContent ?? "");

/** @typedef {{ends: Uint8Array, isBeyond: Uint8Array}} Endings for each cell, its index in `run.ends`, and 1 beyond a limit */

/** @param {string} base64 @returns {Endings} */
function decodeEndings(base64) {
  const bytes = new Uint8Array(decode(base64));
  return { ends: bytes.map((code) => code & 127), isBeyond: bytes.map((code) => code >> 7) };
}

const [ownEndings, pinnedEndings] = [run.endCodes, run.pinnedEndCodes].map(decodeEndings);
/** For each cell of an adaptive or a fast map, where its values come from. */
const sources = new Uint8Array(decode(run.sources?.codes ?? ""));
const labelBytes = decode(run.labels);
const labels = new [Int8Array, Int16Array, Int32Array][Math.log2(labelBytes.byteLength / ownEndings.ends.length)](labelBytes);
const codes = Object.fromEntries(
  Object.entries(run.layers).map(([name, layer]) => [name, new Uint16Array(decode(layer.codes))]),
);
const errorCodes = Object.fromEntries(
  Object.entries(run.layers).map(([name, layer]) => [name, new Uint8Array(decode(layer.errors ?? ""))]),
);

/** The name of each layer that can be shown, by its key. @type {Map<string, string>} */
const layerNames = new Map([["attractor", "attractor"]]);
for (const [key, layer] of Object.entries(run.layers)) layerNames.set(key, layer.name);
layerNames.set("kind", "kind").set("status", "status");
if (run.sources) layerNames.set("computed", "run or inferred");

/** A map of one axis is shown as a strip. @type {Axis[]} */
const plane = [run.axes[0], run.axes[1] ?? { key: "", label: "", isStart: true, values: [0], indices: [0] }];

/** The cell at an index along each axis. @param {number[]} coordinates @returns {number} */
function cellAt(coordinates) {
  return run.axes.reduce((cell, axis, k) => cell * axis.values.length + coordinates[k], 0);
}

/** How the runs end that a layer shows. @param {string} layer @returns {Endings} */
function endingsOf(layer) {
  return run.layers[layer]?.isPinned ? pinnedEndings : ownEndings;
}

/** Where a value lies on a scale, from 0 to 1. @param {Scale} scale @param {number} value @returns {number} */
function shareOf({ low, high, log }, value) {
  return log ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low);
}

/** A cell's value in a layer, or NaN. @param {string} name @param {number} cell @returns {number} */
function valueAt(name, cell) {
  const [{ low, high, log }, code] = [run.layers[name], codes[name][cell]];
  if (code > TOP) return code === ZERO ? 0 : NaN;
  return log ? low * (high / low) ** (code / TOP) : low + (code / TOP) * (high - low);
}

/** A cell's error in a layer, or NaN. The code c stands for 10^(c/50 − 4). @param {string} name @param {number} cell @returns {number} */
function errorAt(name, cell) {
  const code = errorCodes[name][cell];
  return code === NO_ERROR ? NaN : 10 ** (code / 50 - 4);
}

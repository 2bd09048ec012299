// Pointer, keyboard and form controls. Each changes `view`, and `show` then brings the page into line with that.
// Text from the run only ever goes into textContent or value.
/* global element, run, plane, layerNames, axisValue, describe, commandFor, canvas, MARGIN, view, plotSize, indexAt,
   visibleIndices, setWindow, drawMap, drawSide, keyPicture, savePicture, saveTable, readAddress, writeAddress */

/** A pointer that moves by fewer pixels has clicked, and not dragged. A hand is seldom quite still. */
const DRAG_PIXELS = 4;
/** How long the button confirms a copy, ms. */
const CONFIRMATION = 1500;
/** @type {Record<string, number[]>} the axis and the direction of each arrow key */
const ARROWS = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowDown: [1, -1], ArrowUp: [1, 1] };
/** @type {Record<string, number>} */
const ZOOM_KEYS = { "+": 2, "=": 2, "-": 0.5, 0: 0 };

const commandBox = /** @type {HTMLTextAreaElement} */ (element("command"));
/** Each brings one control into line with the view. @type {(() => void)[]} */
const followers = [];

/** The readout and the command are always of one cell: that under the pointer, or else the picked one. @param {number[] | null} pointed @returns {void} */
function showCell(pointed) {
  const [coordinates, readout] = [pointed ?? (view.isPicked ? view.cursor : null), element("readout")];
  const heightBefore = readout.offsetHeight;
  readout.textContent = coordinates ? describe(view.layer, coordinates) : "Point at a cell to read it.";
  commandBox.value = coordinates ? commandFor(coordinates) : "";
  // The readout never shrinks again, or the map would jump under the pointer.
  readout.style.minHeight = `${readout.offsetHeight}px`;
  if (readout.offsetHeight > heightBefore) drawMap();
}

/** @returns {void} */
function show() {
  followers.forEach((follow) => follow());
  element("legend").replaceChildren(keyPicture(canvas.clientWidth).picture);
  showCell(null);
  drawMap();
  drawSide();
}

/** @returns {void} */
function showAndKeep() {
  show();
  writeAddress();
}

/** Zooms about a point, given as shares of the plot. @param {number} factor @param {number[]} about @returns {void} */
function zoom(factor, about) {
  view.window.forEach(({ first, count }, k) => {
    setWindow(k, first, count / factor);
    setWindow(k, first + about[k] * (count - view.window[k].count), view.window[k].count);
  });
}

/** @returns {void} */
function bringCursorIntoView() {
  view.window.forEach(({ first, count }, k) => setWindow(k, Math.min(view.cursor[k], Math.max(first, view.cursor[k] + 1 - count)), count));
}

/** @param {number} factor @returns {void} */
function zoomAtCursor(factor) {
  const about = view.window.map(({ first, count }, k) => (view.cursor[k] + 0.5 - first) / count);
  const isInView = view.isPicked && about.every((share) => share >= 0 && share <= 1);
  zoom(factor, isInView ? about : [0.5, 0.5]);
  if (isInView) bringCursorIntoView();
}

/** Picks the cell some steps from the cursor, which first comes into view. @param {number} along @param {number} steps @returns {void} */
function moveCursor(along, steps) {
  plane.forEach(({ values }, k) => {
    const [first, last] = visibleIndices(k);
    const index = Math.max(first, Math.min(last, view.cursor[k])) + (k === along ? steps : 0);
    view.cursor[k] = Math.max(0, Math.min(values.length - 1, index));
  });
  view.isPicked = true;
  bringCursorIntoView();
}

/** @param {MouseEvent} event @returns {number[]} */
function sharesOf(event) {
  const [{ width, height }, box] = [plotSize(), canvas.getBoundingClientRect()];
  return [(event.clientX - box.left - MARGIN.left) / width, 1 - (event.clientY - box.top - MARGIN.top) / height];
}

/** The cell under the pointer, as an index along each axis, if it is on the map. @param {MouseEvent} event @returns {number[] | null} */
function coordinatesOf(event) {
  const shares = sharesOf(event);
  if (shares.some((share) => share < 0 || share >= 1)) return null;
  return [...shares.map((share, k) => indexAt(k, share)), ...view.cursor.slice(2)];
}

/** @returns {void} */
function followPointer() {
  /** @type {{from: number[], firsts: number[], x: number, y: number, moved: boolean} | null} */
  let drag = null;
  canvas.addEventListener("pointerdown", (event) => {
    drag = { from: sharesOf(event), firsts: view.window.map(({ first }) => first), x: event.clientX, y: event.clientY, moved: false };
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (drag && (drag.moved || Math.hypot(event.clientX - drag.x, event.clientY - drag.y) > DRAG_PIXELS)) {
      const [{ from, firsts }, now] = [drag, sharesOf(event)];
      drag.moved = true;
      view.window.forEach(({ count }, k) => setWindow(k, firsts[k] + (from[k] - now[k]) * count, count));
      drawMap();
    }
    showCell(coordinatesOf(event));
  });
  canvas.addEventListener("pointerup", (event) => {
    const coordinates = coordinatesOf(event);
    if (drag && !drag.moved && coordinates) [view.cursor, view.isPicked] = [coordinates, true];
    drag = null;
    showAndKeep();
  });
  canvas.addEventListener("pointercancel", () => (drag = null));
  canvas.addEventListener("pointerleave", () => showCell(null));
}

/** The wheel zooms in at the top of the page, and out as far as the whole map. Any other turn scrolls, unless Ctrl is held. @param {WheelEvent} event @returns {void} */
function turnWheel(event) {
  const isZoomed = view.window.some(({ count }, k) => count < plane[k].values.length);
  const canZoom = event.ctrlKey || (event.deltaY < 0 ? window.scrollY === 0 : isZoomed);
  if (!coordinatesOf(event) || Math.abs(event.deltaY) <= Math.abs(event.deltaX) || !canZoom) return;
  event.preventDefault();
  zoom(event.deltaY < 0 ? 1.25 : 0.8, sharesOf(event));
  showAndKeep();
  showCell(coordinatesOf(event));
}

/** @param {KeyboardEvent} event @returns {void} */
function pressKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key in ARROWS) moveCursor(ARROWS[event.key][0], ARROWS[event.key][1] * (event.shiftKey ? 10 : 1));
  else if (event.key in ZOOM_KEYS) zoomAtCursor(ZOOM_KEYS[event.key]);
  else if (event.key === "Enter" || event.key === " ") moveCursor(0, 0);
  else return;
  event.preventDefault();
  showAndKeep();
}

/** @returns {Promise<void>} */
async function copyCommand() {
  if (!commandBox.value) return;
  const button = element("copy");
  try {
    await navigator.clipboard.writeText(commandBox.value);
    button.textContent = "Copied";
  } catch {
    // The browser withholds the clipboard.
    commandBox.select();
    button.textContent = "Press Ctrl+C";
  }
  setTimeout(() => (button.textContent = "Copy"), CONFIRMATION);
}

/** @param {[string, string]} layer its key and its name @returns {HTMLElement} */
function layerButton([key, name]) {
  const [label, input] = [document.createElement("label"), document.createElement("input")];
  Object.assign(input, { type: "radio", name: "layer", value: key });
  input.addEventListener("change", () => {
    view.layer = key;
    showAndKeep();
  });
  followers.push(() => (input.checked = key === view.layer));
  label.append(input, ` ${name}`);
  return label;
}

/** @param {Axis} axis @param {number} k @returns {HTMLElement} */
function slider(axis, k) {
  const [label, input, shown] = [document.createElement("label"), document.createElement("input"), document.createElement("output")];
  Object.assign(input, { type: "range", min: "0", max: String(axis.values.length - 1) });
  input.addEventListener("input", () => {
    view.cursor[k] = input.valueAsNumber;
    showAndKeep();
  });
  followers.push(() => {
    input.valueAsNumber = view.cursor[k];
    input.ariaValueText = shown.textContent = axisValue(axis, view.cursor[k], 6);
  });
  label.append(axis.label, input, shown);
  return label;
}

/** @returns {void} */
function offerCheckedWays() {
  const choice = /** @type {HTMLSelectElement} */ (element("check-ways"));
  const ways = run.check.ways.map((words, bit) => new Option(words, String(2 ** bit)));
  choice.append(new Option("in any way", String(view.checkedWays)), ...ways, new Option("(hide the marks)", "0"));
  choice.addEventListener("change", () => {
    view.checkedWays = Number(choice.value);
    show();
  });
  element("check").hidden = ways.length === 0;
}

followPointer();
offerCheckedWays();
canvas.addEventListener("wheel", turnWheel, { passive: false });
canvas.addEventListener("keydown", pressKey);
for (const [id, factor] of Object.entries({ "zoom-in": 2, "zoom-out": 0.5, "zoom-reset": 0 })) {
  element(id).addEventListener("click", () => {
    zoomAtCursor(factor);
    showAndKeep();
  });
}
element("copy").addEventListener("click", copyCommand);
element("save-picture").addEventListener("click", savePicture);
element("save-table").addEventListener("click", saveTable);
element("layers").append(...[...layerNames].flatMap((layer) => [layerButton(layer), " "]));
element("sliders").append(...run.axes.slice(2).map((axis, k) => slider(axis, k + 2)));
if (run.thinned) element("help").append(" This map is so large that only some of its cells are shown and saved.");
window.addEventListener("resize", show);
window.addEventListener("hashchange", () => {
  readAddress();
  show();
});
readAddress();
show();

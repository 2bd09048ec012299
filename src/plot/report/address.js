// The view in the page's address, so that a link or a reload shows the same.
/* global run, view, plane, layerNames, setWindow */

/** @returns {void} */
function writeAddress() {
  const isZoomed = view.window.some(({ count }, k) => count < plane[k].values.length);
  const parts = [
    `layer=${view.layer}`,
    isZoomed && `zoom=${view.window.flatMap(({ first, count }) => [first, count]).map((index) => Number(index.toFixed(3)))}`,
    view.isPicked && `cell=${view.cursor.slice(0, 2)}`,
    run.axes.length > 2 && `sliders=${view.cursor.slice(2)}`,
  ];
  history.replaceState(null, "", `#${parts.filter(Boolean).join("&")}`);
}

/** Whatever in the address does not fit this map is passed over. @returns {void} */
function readAddress() {
  const parts = new URLSearchParams(location.hash.slice(1));
  const numbers = (/** @type {string} */ name) => parts.get(name)?.split(",").map(parseFloat) ?? [];
  const layer = parts.get("layer") ?? "";
  if (layerNames.has(layer)) view.layer = layer;
  const zoom = numbers("zoom");
  const isZoomed = zoom.length === 4 && zoom.every(Number.isFinite);
  plane.forEach((_, k) => (isZoomed ? setWindow(k, zoom[2 * k], zoom[2 * k + 1]) : setWindow(k, 0, Infinity)));
  const [cell, sliders] = [numbers("cell"), numbers("sliders")];
  view.isPicked = plane.every((axis, k) => cell[k] in axis.values);
  plane.forEach((_, k) => (view.cursor[k] = view.isPicked ? cell[k] : 0));
  run.axes.slice(2).forEach((axis, k) => (view.cursor[k + 2] = sliders[k] in axis.values ? sliders[k] : 0));
}

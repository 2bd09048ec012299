// Round numbers for the ticks of the plots, and numbers with prefixed units.

/** The units that take a prefix. */
const PREFIXED = ["m", "s", "J", "N", "Pa", "Hz", "rad", "m/s", "N/m", "W", "V", "A", "Ω", "F", "H"];

/** A rounded number, with an exponent where it would need many zeros. @param {number} value @param {number} digits @returns {string} */
function format(value, digits) {
  const rounded = Number(value.toPrecision(digits));
  return rounded !== 0 && (Math.abs(rounded) < 1e-3 || Math.abs(rounded) >= 1e7)
    ? rounded.toExponential()
    : String(rounded);
}

/** A value of an axis, with the digits that tell it from its neighbours. @param {Axis} axis @param {number} index @param {number} least @returns {string} */
function axisValue({ values, unit }, index, least = 4) {
  const gap = Math.min(values[index] - (values[index - 1] ?? -Infinity), (values[index + 1] ?? Infinity) - values[index]);
  const needed = Math.ceil(Math.log10(Math.abs(values[index]) / gap)) + 1;
  return withUnit(values[index], Math.min(17, Math.max(least, needed)), unit ?? "");
}

/** Such as `159 µW`. @param {number} value @param {number} digits @param {string} unit @returns {string} */
function withUnit(value, digits, unit) {
  if (!PREFIXED.includes(unit)) return `${format(value, digits)} ${unit}`.trim();
  const rounded = Math.abs(Number(value.toPrecision(digits)));
  const thousands = rounded === 0 ? 0 : Math.max(-5, Math.min(3, Math.floor(Math.log10(rounded) / 3 + 1e-9)));
  return `${format(value / 1000 ** thousands, digits)} ${"fpnµm kMG"[thousands + 5].trim()}${unit}`;
}

/** About `most` round values in a range. @param {number} low @param {number} high @param {number} most @param {boolean} log @returns {number[]} */
function roundValues(low, high, most, log) {
  const values = [];
  // A range of over a factor of 6 holds at least two of the ticks 1, 2, 5, 10. A narrower one gets linear ticks.
  if (log && high / low > 6) {
    const decades = Math.log10(high / low);
    for (let power = Math.floor(Math.log10(low)); 10 ** power <= high * 1.001; power += Math.ceil(decades / most)) {
      values.push(...(3 * decades <= most + 1 ? [1, 2, 5] : [1]).map((digit) => digit * 10 ** power));
    }
    return values.filter((value) => value >= low * 0.999 && value <= high * 1.001);
  }
  const least = (high - low) / most;
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5].map((digit) => digit * decade).find((size) => size >= least) ?? 10 * decade;
  const first = Math.ceil(low / step - 1e-9);
  for (let k = 0; k <= most && (first + k) * step <= high + 1e-9 * step; k++) values.push((first + k) * step);
  return values;
}

/**
 * The ticks of an axis whose cells are equally wide, each at a fractional index. A few cells have their own values.
 * @param {Axis} axis @param {number} first @param {number} count @param {number} most
 * @returns {{index: number, text: string}[]}
 */
function axisTicks(axis, first, count, most) {
  const { values } = axis;
  const [from, to] = [Math.max(0, Math.ceil(first - 0.5)), Math.min(values.length - 1, Math.floor(first + count - 0.5))];
  const indices = Array.from({ length: Math.min(to - from + 1, Math.floor(most) + 1) }, (_, k) => from + k);
  if (indices.length <= most && (to - from < 2 || indices.every((index) => values[index] === Number(values[index].toPrecision(3))))) {
    return indices.map((index) => ({ index, text: axisValue(axis, index) }));
  }
  const [low, high, middle] = [values[from], values[to], values[(from + to) >> 1]];
  // An axis counts as logarithmic if its middle cell lies in the lowest quarter of its range.
  const log = low > 0 && middle - low < (high - low) / 4;
  /** @type {{ index: number, text: string }[]} */
  const ticks = [];
  let below = from;
  for (const value of roundValues(low, high, Math.max(2, most), log)) {
    while (below < to - 1 && values[below + 1] <= value) below++;
    const index = below + (value - values[below]) / (values[below + 1] - values[below]);
    // A tick is left out if it has under 60% of the mean room, where labels would touch.
    const isClear = ticks.every((tick) => index - tick.index > (0.6 * count) / most);
    if (isClear) ticks.push({ index, text: withUnit(value, 15, axis.unit ?? "") });
  }
  return ticks;
}

// One channel's trend, as SVG. A point's row is [low, high, reference, min, max], where null is none.

const [LOW, HIGH, REFERENCE, MIN, MAX] = [0, 1, 2, 3, 4];
const [LEFT, RIGHT, TOP, BOTTOM, HEIGHT] = [54, 14, 8, 22, 180];

/** Four significant digits, or a dash for none. */
export function figure(value, digits = 4) {
  if (!Number.isFinite(value)) return "–";
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  return (size !== 0 && (size < 1e-4 || size >= 1e7) ? rounded.toExponential() : String(rounded)).replace(/^-/, "−");
}

export const whole = (value) => Number(value).toLocaleString("en");

/** About `count` round numbers from `low` to `high`, at least `least` apart. */
function ticks(low, high, count, least = 0) {
  const rough = Math.max((high - low) / count, least), unit = 10 ** Math.floor(Math.log10(rough));
  const gap = unit * [1, 2, 5, 10].find((factor) => factor * unit >= rough), first = Math.ceil(low / gap);
  return Array.from({ length: Math.floor(high / gap) - first + 1 }, (_, at) => (first + at) * gap);
}

/** The range of the values and references, with any limit that is near them. */
function range(rows) {
  const known = (...columns) => rows.flatMap((row) => columns.map((at) => row[at])).filter(Number.isFinite);
  const values = known(LOW, HIGH, REFERENCE);
  if (!values.length) return [-1, 1];
  let [low, high] = [Math.min(...values), Math.max(...values)];
  const span = high - low > 1e-9 * Math.abs(high) ? high - low : Math.abs(high) / 10 || 1;
  const near = known(MIN, MAX).filter((limit) => limit > low - 2 * span && limit < high + 2 * span);
  [low, high] = [Math.min(low, ...near), Math.max(high, ...near)];
  const room = 0.08 * Math.max(high - low, span);
  return [low - room, high + room];
}

/** Each unbroken run of the indices below `count` for which `has` holds. */
function runs(count, has) {
  const found = [];
  for (let at = 0; at < count; at++) {
    if (!has(at)) continue;
    if (found.at(-1)?.at(-1) === at - 1) found.at(-1).push(at);
    else found.push([at]);
  }
  return found;
}

function shape(tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

/** The step under a pointer that is `offset` pixels into a chart of these points. */
export function stepAt(svg, points, offset) {
  const share = (offset - LEFT) / (svg.clientWidth - LEFT - RIGHT);
  return points[0].step + share * (points.at(-1).step - points[0].step);
}

/** Draws `channel` of the points, and a line at the point `cursor`. */
export function draw(svg, points, channel, cursor) {
  if (!points.length) return svg.replaceChildren(shape("text", { x: LEFT, y: HEIGHT / 2 }, "No step has ended yet"));
  const rows = points.map((point) => point.rows[channel]), [low, high] = range(rows);
  const [first, last] = [points[0].step, Math.max(points.at(-1).step, points[0].step + 1)];
  const [right, bottom] = [Math.max(svg.clientWidth, 200) - RIGHT, HEIGHT - BOTTOM];
  const x = (step) => (LEFT + ((step - first) / (last - first)) * (right - LEFT)).toFixed(1);
  const y = (value) => (bottom - Math.min(Math.max((value - low) / (high - low), 0), 1) * (bottom - TOP)).toFixed(1);
  const along = (run, value) => run.map((at) => `${x(points[at].step)},${y(value(rows[at]))}`).join("L");
  const having = (column) => runs(rows.length, (at) => rows[at][column] !== null);
  // The closing "h0" makes a dot of a run of one point.
  const line = (column, value) => having(column).map((run) => `M${along(run, value)}h0`).join("");
  const band = (column, one, other) => having(column).map((run) => `M${along(run, one)}L${along(run.reverse(), other)}Z`).join("");
  const during = (has) => runs(points.length, (at) => has(points[at]))
    .map((run) => `M${x(points[Math.max(run[0] - 1, 0)].step)},${TOP}H${x(points[run.at(-1)].step)}V${bottom}H${x(points[Math.max(run[0] - 1, 0)].step)}Z`).join("");

  const [levels, steps] = [ticks(low, high, 5), ticks(first, last, (right - LEFT) / 90, 1)];
  const paths = {
    grid: levels.map((level) => `M${LEFT},${y(level)}H${right}`).join("") + steps.map((step) => `M${x(step)},${TOP}V${bottom}`).join(""),
    held: during((point) => point.held && point.mode !== "manual"),
    manual: during((point) => point.mode === "manual"),
    frozen: during((point) => point.mode === "frozen" && !point.held),
    outside: band(MIN, (row) => row[MIN], () => low) + band(MAX, (row) => row[MAX], () => high),
    spread: band(LOW, (row) => row[LOW], (row) => row[HIGH]),
    reference: line(REFERENCE, (row) => row[REFERENCE]),
    value: line(LOW, (row) => (row[LOW] + row[HIGH]) / 2),
    cursor: cursor ? `M${x(cursor.step)},${TOP}V${bottom}` : "",
  };
  svg.replaceChildren(
    ...Object.entries(paths).filter(([, d]) => d).map(([name, d]) => shape("path", { class: name, d })),
    ...levels.map((level) => shape("text", { x: LEFT - 7, y: y(level), dy: 4, "text-anchor": "end" }, figure(level, 7))),
    ...steps.map((step) => shape("text", { x: x(step), y: HEIGHT - 7, "text-anchor": x(step) > right - 20 ? "end" : "middle" }, whole(step))),
  );
}

// Polls `status` and shows it. Whatever a node says reaches the page as text, and never as markup.

import { draw, figure, stepAt, whole } from "./chart.js";

const PERIOD = 500, KEPT = 1200;
const TONES = {
  auto: "good", frozen: "frozen", manual: "manual", watching: "good", holding: "warn", rescuing: "bad", none: "warn",
  fallback: "warn", rescue: "bad", update_failed: "bad", sensor_lost: "warn", band_impossible: "warn", limit_binds: "warn",
};
const MODES = { auto: "it learns and controls", frozen: "its law is fixed", manual: "an operator controls" };
const GUARDS = { watching: "watching", holding: "on the fallback", rescuing: "rescuing", none: "no guard" };

const $ = (id) => document.getElementById(id);
/** `node` is the last status of the chosen agent, which stays on the page when that falls silent. */
const view = { nodes: [], node: null, agent: chosenAgent(), points: [], failure: null, paused: false, cursor: null };

function chosenAgent() {
  return /^#\d+$/.test(location.hash) ? Number(location.hash.slice(1)) : null;
}

function make(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

/** Leaves what has not changed in place, so that a selection, a click and the focus survive a refresh. */
function fill(parent, children) {
  while (parent.childNodes.length > children.length) parent.lastChild.remove();
  children.forEach((child, at) => {
    const old = parent.childNodes[at];
    if (!old) parent.append(child);
    else if (!old.cloneNode().isEqualNode(child.cloneNode())) old.replaceWith(child);
    else fill(old, [...child.childNodes]);
  });
}

const pill = (text, tone) => make("span", `pill ${tone ?? ""}`, text);
const row = (...cells) => make("tr", "", ...cells.map((cell) => make("td", "", cell)));
const words = (name) => String(name).replaceAll("_", " ");
const guard = (node) => GUARDS[node.guard] ?? node.guard;
const values = (channels) => channels.slice(0, 3).map((one) => figure(one.value, 3)).join(", ") + (channels.length > 3 ? ", …" : "");
const marginTone = (factor) => (factor === null ? "" : factor < 1.2 ? "bad" : factor < 1.7 ? "warn" : "");
const margin = (value, unit, digits = 3) => (value === null ? "∞" : figure(value, digits) + unit);

function ago(seconds) {
  const [size, unit] = [[86400, "days"], [3600, "h"], [60, "min"]].find(([size]) => seconds >= 2 * size) ?? [1, "s"];
  return `${Math.floor(seconds / size)} ${unit} ago`;
}

function wide(text, columns, tone = "note") {
  const cell = make("td", tone, text);
  cell.colSpan = columns;
  return cell;
}

function fleetRow(node) {
  if (node.error) return make("tr", "", wide(`${node.source}: ${node.error}`, 9, "bad"));
  const heard = node.neighbors.filter((neighbor) => neighbor.hears), up = heard.filter((neighbor) => neighbor.up).length;
  const event = node.events.at(-1), gain = node.margins?.gain_up;
  const line = row(
    String(node.agent), whole(node.record.steps), pill(node.mode, TONES[node.mode]), pill(guard(node), TONES[node.guard]),
    values(node.outputs), values(node.inputs), node.margins ? make("span", marginTone(gain), node.margins.determined === false ? "not determined" : margin(gain, "×")) : "–",
    make("span", up < heard.length ? "bad" : "", `${up} of ${heard.length}`),
    event ? `${words(event.kind)}, at ${whole(event.last_step)}` : "–",
  );
  line.tabIndex = 0;
  line.dataset.agent = node.agent;
  if (node.agent === view.agent) line.setAttribute("aria-current", "true");
  return line;
}

/** How much of each shared limit the agents on this page use. */
function sharedUse(nodes) {
  return (nodes[0]?.inputs ?? []).flatMap((input, at) => {
    const used = nodes.reduce((sum, node) => sum + (node.inputs[at]?.value ?? 0), 0);
    return Number.isFinite(input.shared_max) ? [`${input.name}: ${figure(used, 3)} of the shared ${figure(input.shared_max)}`] : [];
  });
}

function tiles(node) {
  const tile = (name, value, note, tone) => make("div", "", make("dt", "", name), make("dd", tone, value), make("dd", "note", note));
  const { record, margins } = node;
  const likely = (key) => margins.determined === false ? "not determined yet" : `likely ${(margins.ranges?.[key] ?? [margins[key]]).map((end) => margin(end, "", 2)).join(" to ")}`;
  const pace = node.ended ? "the run is over" : node.idle_seconds >= 2 ? `last action ${ago(node.idle_seconds)}` : node.mode === "auto" ? words(node.phase) : "running";
  return [
    tile("Mode", node.mode, MODES[node.mode] ?? "", TONES[node.mode]),
    tile("Guard", guard(node), `${whole(record.guard_trips)} ${record.guard_trips === 1 ? "trip" : "trips"} so far`, TONES[node.guard]),
    tile("Step", whole(record.steps), pace),
    ...(margins ? [
      tile("Gain margin", margin(margins.gain_up, "×"), margins.stable ? likely("gain_up") + (margins.gain_down ? `; down to ${figure(margins.gain_down, 2)}×` : "") : "unstable on the learned model", marginTone(margins.gain_up)),
      tile("Phase margin", margin(margins.phase, "°"), likely("phase")),
      tile("Delay margin", margin(margins.delay, " steps"), likely("delay")),
    ] : [tile("Margins", "–", node.no_margins ?? "")]),
  ];
}

const shownPoints = () => view.points.slice(-Number($("span").value));

function showCharts() {
  const { node } = view, points = shownPoints();
  if (!node) return;
  const distance = (point) => Math.abs(point.step - view.cursor);
  const cursor = view.cursor === null || !points.length ? null : points.reduce((best, one) => (distance(one) < distance(best) ? one : best));
  for (const [id, key, first] of [["outputs", "target", 0], ["inputs", "fallback", node.outputs.length]]) {
    const box = $(id);
    if (box.children.length !== node[id].length) {
      box.replaceChildren(...node[id].map(() => make("figure", "", make("figcaption", ""), document.createElementNS("http://www.w3.org/2000/svg", "svg"))));
    }
    node[id].forEach((channel, at) => {
      const [caption, svg] = box.children[at].children;
      const [low, high, reference, min, max] = cursor?.rows[first + at] ?? [channel.value, channel.value, channel[key], channel.min, channel.max];
      const facts = { [key]: reference, min, max, ...(cursor ? {} : { price: channel.price, share: channel.share }) };
      const notes = Object.entries(facts).filter(([, value]) => Number.isFinite(value)).map(([name, value]) => `${name} ${figure(value)}`);
      if (cursor) notes.unshift(`step ${whole(cursor.step)}`);
      const value = low === high ? figure(low) : `${figure(low)} to ${figure(high)}`;
      fill(caption, [make("span", "", channel.name), make("b", "", value), make("span", "note", notes.join(" · "))]);
      svg.setAttribute("role", "img");
      svg.setAttribute("aria-label", `The trend of ${channel.name}`);
      draw(svg, points, first + at, cursor);
    });
  }
}

function showAgent(node) {
  fill($("tiles"), tiles(node));
  const events = node.events.toReversed().map((event) => {
    const again = event.count > 1 ? ` (${whole(event.count)} times, last at step ${whole(event.last_step)})` : "";
    return row(whole(event.step), pill(words(event.kind), TONES[event.kind]), event.reason + again);
  });
  fill($("events"), events.length ? events : [make("tr", "", wide("Nothing has happened yet", 3))]);
  $("links").hidden = !node.neighbors.length;
  fill($("neighbors"), node.neighbors.map(({ agent, hears, up, heard, missed }) =>
    hears ? row(String(agent), up ? pill("heard", "good") : pill("silent", "bad"), whole(heard), whole(missed)) : row(String(agent), pill("only listens"), "–", "–")));
  showCharts();
}

function show() {
  const { nodes, node, failure } = view, up = nodes.filter((one) => !one.error);
  const isLive = !failure && nodes.includes(node), silent = nodes.filter((one) => one.error);
  const [state, tone] = view.paused ? ["paused", "warn"] : isLive ? (node.ended ? ["ended", "warn"] : ["live", "good"]) : node || failure || silent.length ? ["no answer", "bad"] : ["waiting for a node", "warn"];
  Object.assign($("link"), { textContent: state, className: `pill ${tone}` });
  const troubles = failure ? [failure] : nodes.length > 1 ? [] : silent.map((one) => `${one.source}: ${one.error}`);
  if (node && !isLive) troubles.push(`Below is the last that agent ${node.agent} said.`);
  Object.assign($("trouble"), { textContent: troubles.join("\n"), hidden: !troubles.length });
  document.body.classList.toggle("stale", !isLive);

  $("fleet").hidden = nodes.length < 2;
  $("fleet-note").textContent = [`${up.length} answering`, ...sharedUse(up)].join(" · ");
  fill($("agents"), nodes.map(fleetRow));
  $("agent").hidden = !node;
  if (!node) return;
  $("title").textContent = `Agent ${node.agent}${node.run ? ` of ${node.run}` : ""}`;
  document.title = `${$("title").textContent} · ${isLive ? node.mode : state} · dolqr`;
  $("subtitle").textContent = [node.algorithm, node.pace, node.source].filter(Boolean).join(" · ");
  showAgent(node);
}

/** Fetches the news. True if that showed that it must ask again at once. */
async function refresh() {
  const { agent } = view, from = (view.points.at(-1)?.step ?? -1) + 1;
  const reply = await fetch(`status?agent=${agent ?? 0}&from=${from}`, { signal: AbortSignal.timeout(15000) });
  const { nodes } = await reply.json();
  if (agent !== view.agent || view.paused) return false;
  view.nodes = nodes.sort((one, other) => (one.agent ?? 1e15) - (other.agent ?? 1e15));
  view.agent ??= nodes[0]?.agent ?? null;
  const node = nodes.find((one) => one.agent === view.agent && !one.error);
  if (!node) return false;
  // A node that has restarted counts its steps anew.
  if (view.node && node.started !== view.node.started && from > 0) view.points = [];
  else if (node.trend) {
    Object.assign(view, { node, points: view.points.concat(node.trend.filter((point) => point.step > (view.points.at(-1)?.step ?? -1))).slice(-KEPT) });
    return false;
  }
  return agent === null || from > 0;
}

async function poll() {
  try {
    if (await refresh()) await refresh();
    view.failure = null;
  } catch {
    view.failure = "The process that served this page does not answer. The page goes on trying.";
  }
  show();
}

function choose(event) {
  const agent = event.target.closest("tr")?.dataset.agent;
  if (agent !== undefined && (event.type === "click" || event.key === "Enter")) location.hash = agent;
}

function pause(paused) {
  view.paused = paused;
  $("pause").textContent = paused ? "Resume" : "Pause";
  $("pause").setAttribute("aria-pressed", paused);
}

function point(event) {
  const svg = event.type === "pointermove" && event.target.closest("svg"), points = shownPoints();
  const cursor = svg && points.length ? stepAt(svg, points, event.clientX - svg.getBoundingClientRect().left) : null;
  if (cursor === view.cursor) return;
  view.cursor = cursor;
  showCharts();
}

$("agents").onclick = $("agents").onkeydown = choose;
$("agent").onpointermove = $("agent").onpointerleave = point;
$("span").onchange = window.onresize = showCharts;
$("pause").onclick = () => {
  pause(!view.paused);
  show();
};
window.onhashchange = () => {
  Object.assign(view, { agent: chosenAgent(), points: [] });
  pause(false);
  poll();
};

async function loop() {
  setTimeout(loop, PERIOD);
  if (loop.busy || view.paused || (document.hidden && view.node)) return;
  loop.busy = true;
  await poll().finally(() => (loop.busy = false));
}
loop();

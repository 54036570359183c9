"use strict";

const byId = (id) => document.getElementById(id);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const targetOf = (link) => byId(link.getAttribute("href").slice(1));
const matches = (input, text) => text.toLowerCase().includes(input.value.trim().toLowerCase());

// Strings among the children become text, never markup.
function element(name, className, ...children) {
  const made = document.createElement(name);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

function choose(link, among) {
  for (const other of among) other.removeAttribute("aria-current");
  link.setAttribute("aria-current", "true");
}

function setUpLadder() {
  const rungs = all(".rung");
  const show = (rung) => {
    choose(rung, rungs);
    for (const other of rungs) targetOf(other).hidden = other !== rung;
  };
  // A link's target must be on show before the browser can go to it.
  const reveal = (target) => {
    const rung = rungs.find((r) => targetOf(r) === target);
    if (rung) show(rung);
    target?.closest("details")?.setAttribute("open", "");
  };
  show(all(".rung.refuted")[0] ?? all(".rung.undecided")[0] ?? rungs[Math.min(1, rungs.length - 1)]);
  reveal(byId(location.hash.slice(1)));
  addEventListener("hashchange", () => reveal(byId(location.hash.slice(1))));
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[href]:not(.hop)");
    if (link) reveal(targetOf(link));
    if (rungs.includes(link)) event.preventDefault();
  });
}

function setUpPath(path) {
  const hops = all(".hop", path), excerpt = path.querySelector(".excerpt");
  const show = (hop) => {
    choose(hop, hops);
    const line = targetOf(hop);
    if (!line) return excerpt.replaceChildren();
    const listing = line.parentElement.cloneNode(true);
    const marked = listing.children[[...line.parentElement.children].indexOf(line)];
    for (const each of listing.children) each.removeAttribute("id");
    marked.className = "marked";
    excerpt.replaceChildren(listing);
    excerpt.scrollTop = marked.offsetTop - (excerpt.clientHeight - marked.offsetHeight) / 2;
  };
  for (const hop of hops) {
    hop.addEventListener("click", (event) => {
      event.preventDefault();
      show(hop);
    });
  }
  const first = path.querySelector(".blamed > .hop") ?? path.querySelector("li:has(+ .end) > .hop");
  if (first) show(first);
}

function setUpNodes(nodes) {
  const perPage = 20, filter = byId("node-filter"), hosts = byId("node-hosts"), sort = byId("node-sort");
  const most = nodes.reduce((n, node) => Math.max(n, node.rules ?? 0), 1);
  let start = 0, only = null;
  const portLine = (port) => {
    if (!port.peer) return element("div", "quiet", `${port.number} is open`);
    const link = element("a", "", port.peer);
    link.href = "#rules";
    link.addEventListener("click", (event) => {
      event.preventDefault();
      [filter.value, only, start] = [port.peer, port.peer, 0];
      draw();
    });
    return element("div", "", `${port.number} to `, link, `:${port.at}`);
  };
  const row = (node) => {
    const ports = element("details", "", element("summary", "", String(node.ports.length)));
    ports.addEventListener("toggle", () => ports.append(...node.ports.map(portLine)), { once: true });
    ports.open = node.name === only;
    const bar = element("div", "bar");
    bar.style.width = `${(100 * (node.rules ?? 0)) / most}%`;
    return element("tr", "", element("td", "", element("code", "", node.name)), element("td", "quiet", element("code", "", node.instance)),
      element("td", "", ports), element("td", "right", String(node.rules ?? "")), element("td", "", bar));
  };
  function draw() {
    const shown = nodes.filter((n) => only ? n.name === only : (n.switch || hosts.checked) && matches(filter, `${n.name} ${n.instance}`));
    if (sort.checked) shown.sort((a, b) => (b.rules ?? -1) - (a.rules ?? -1));
    const end = Math.min(start + perPage, shown.length);
    byId("node-rows").replaceChildren(...shown.slice(start, end).map(row));
    byId("node-count").textContent = shown.length ? `${start + 1} to ${end} of ${shown.length}` : "No node matches";
    byId("node-back").disabled = start === 0;
    byId("node-next").disabled = end === shown.length;
  }
  for (const control of [filter, hosts, sort]) control.addEventListener("input", () => { [only, start] = [null, 0]; draw(); });
  byId("node-back").addEventListener("click", () => { start -= perPage; draw(); });
  byId("node-next").addEventListener("click", () => { start += perPage; draw(); });
  draw();
}

function setUpMatrix({ sources, sinks, sets, setOf, packets }) {
  // Browsers limit the area of a canvas.
  const mostShown = 2000, labelled = 13;
  const canvas = byId("reach-canvas"), from = byId("reach-from"), to = byId("reach-to"), group = byId("reach-group");
  const bits = sets.map(atob);
  const has = (set, sink) => (set.charCodeAt(sink >> 3) >> (sink & 7)) & 1;
  const reaches = (source, sink) => has(bits[setOf[source]], sink);
  const firstAlike = new Map();
  const sinkGroup = sinks.map((_, sink) => {
    const column = bits.map((set) => has(set, sink)).join("");
    if (!firstAlike.has(column)) firstAlike.set(column, sink);
    return firstAlike.get(column);
  });
  let rows, columns, cell, left, top, at = [0, 0];

  function pick(names, input, groupOf) {
    const kept = [...names.keys()].filter((i) => matches(input, names[i]));
    return group.checked ? kept.sort((a, b) => groupOf[a] - groupOf[b]) : kept;
  }

  function draw() {
    const [allRows, allColumns] = [pick(sources, from, setOf), pick(sinks, to, sinkGroup)];
    [rows, columns] = [allRows.slice(0, mostShown), allColumns.slice(0, mostShown)];
    const cut = rows.length < allRows.length || columns.length < allColumns.length;
    byId("reach-count").textContent = `${rows.length} of ${sources.length} sources, ${columns.length} of ${sinks.length} sinks${cut ? "; filter to see the rest" : ""}`;
    const style = getComputedStyle(canvas), colour = (name) => style.getPropertyValue(name);
    const pen = canvas.getContext("2d"), font = `11px ${colour("--mono")}`;
    cell = Math.max(1, Math.min(22, Math.floor(720 / Math.max(rows.length, columns.length, 1))));
    pen.font = font;
    const margin = (indexes, names) => cell < labelled ? 0 : Math.ceil(Math.max(0, ...indexes.map((i) => pen.measureText(names[i]).width))) + 10;
    [left, top] = [margin(rows, sources), margin(columns, sinks)];
    const width = left + cell * columns.length, height = top + cell * rows.length, scale = cell > 1 ? Math.ceil(devicePixelRatio) : 1;
    [canvas.width, canvas.height, canvas.style.width] = [width * scale, height * scale, `${width}px`];
    pen.scale(scale, scale);
    const size = cell - (cell >= labelled ? 2 : cell > 4 ? 1 : 0);
    for (const connected of [0, 1]) {
      pen.fillStyle = colour(connected ? "--cell" : "--line");
      rows.forEach((source, y) => {
        for (let x = 0; x < columns.length; x++) {
          if (reaches(source, columns[x]) !== connected) continue;
          // Cells without a gap between them are one rectangle, which keeps a large matrix quick.
          const start = x;
          while (size === cell && x + 1 < columns.length && reaches(source, columns[x + 1]) === connected) x++;
          pen.fillRect(left + start * cell, top + y * cell, (x - start) * cell + size, size);
        }
      });
    }
    if (cell < labelled) return;
    Object.assign(pen, { font, fillStyle: colour("--quiet"), textBaseline: "middle", textAlign: "right" });
    rows.forEach((source, y) => pen.fillText(sources[source], left - 8, top + y * cell + size / 2));
    pen.rotate(-Math.PI / 2);
    pen.textAlign = "left";
    columns.forEach((sink, x) => pen.fillText(sinks[sink], 8 - top, left + x * cell + size / 2));
  }

  function describe(y, x) {
    const source = rows[y], sink = columns[x];
    if (source === undefined || sink === undefined) return;
    const packet = packets?.[source][sink];
    at = [y, x];
    byId("reach-pair").textContent = `${sources[source]} ${reaches(source, sink) ? "reaches" : "does not reach"} ${sinks[sink]}${packet ? `, as with ${packet}` : ""}`;
  }
  for (const kind of ["pointermove", "pointerdown"]) {
    canvas.addEventListener(kind, (event) => describe(Math.floor((event.offsetY - top) / cell), Math.floor((event.offsetX - left) / cell)));
  }
  canvas.addEventListener("focus", () => describe(...at));
  canvas.addEventListener("keydown", (event) => {
    const step = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] }[event.key];
    if (!step) return;
    event.preventDefault();
    describe(at[0] + step[0], at[1] + step[1]);
  });
  for (const control of [from, to, group]) control.addEventListener("input", () => { at = [0, 0]; draw(); });
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
  group.checked = sources.length > 60;
  draw();
}

setUpLadder();
all(".path").forEach(setUpPath);
if (byId("node-data")) setUpNodes(JSON.parse(byId("node-data").textContent));
if (byId("reach-data")) setUpMatrix(JSON.parse(byId("reach-data").textContent));

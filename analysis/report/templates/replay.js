"use strict";
(() => {
  const data = JSON.parse(document.getElementById("replay-data").textContent);
  const slider = document.getElementById("moment");
  const play = document.getElementById("play");
  const MARGIN = 70;
  const STEP_MS = 120;

  // A history lists, for each moment, the items that came or went since the one before.
  function present(history, moment) {
    const items = new Set();
    for (const flips of history.slice(0, moment + 1)) {
      for (const item of flips) if (!items.delete(item)) items.add(item);
    }
    return [...items];
  }

  function shape(tag, attributes, text) {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    if (text !== undefined) element.textContent = text;
    return element;
  }

  function lines(kind, arcs, width) {
    const point = (node) => data.nodes[node].slice(0, 2).join(" ");
    const known = arcs.map((arc) => data.arcs[arc]).filter(Boolean);
    const d = known.map(([tail, head]) => `M${point(tail)}L${point(head)}`).join("");
    return shape("path", { class: kind, d, "stroke-width": width * data.detail });
  }

  function dots(kind, nodes, radius) {
    const group = shape("g", {});
    for (const [cx, cy, name] of nodes.map((node) => data.nodes[node]).filter(Boolean)) {
      const dot = shape("circle", { class: kind, cx, cy, r: radius });
      dot.append(shape("title", {}, name));
      group.append(dot);
    }
    return group;
  }

  function source() {
    if (!data.nodes[data.source]) return [];
    const [x, y, name] = data.nodes[data.source];
    return [
      shape("rect", { class: "source", x: x - 13, y: y - 13, width: 26, height: 26 }),
      shape("text", { x, y: y - 24 }, name),
    ];
  }

  function counted(count, thing) {
    return `${count.toLocaleString("en")} ${thing}${count === 1 ? "" : "s"}`;
  }

  function clock(seconds) {
    const decimals = data.times[1] - data.times[0] < 1 ? 2 : 0;
    const time = new Date(seconds * 1000).toISOString().slice(13, decimals ? 22 : 19);
    return Math.floor(seconds / 3600) + time;
  }

  function makeSide(side) {
    const [svg, select] = [side.querySelector("svg"), side.querySelector("select")];
    const [width, height] = data.size.map((length) => length + 2 * MARGIN);
    const changing = shape("g", {});
    svg.setAttribute("viewBox", `${-MARGIN} ${-MARGIN} ${width} ${height}`);
    svg.append(
      lines("ground", Object.keys(data.arcs), 2.5),
      dots("node", Object.keys(data.nodes), 6 * data.detail),
      changing,
      ...source(),
    );
    return (moment) => {
      const policy = data.policies[select.selectedIndex];
      const arcs = present(policy.arcs, moment);
      const cost = arcs.reduce((sum, arc) => sum + data.arcs[arc][2], 0);
      side.style.setProperty("--colour", policy.colour);
      changing.replaceChildren(
        lines("tree", arcs, Math.max(7, 4 / data.detail)),
        lines("down", present(data.down, moment), 5),
        dots("watching", present(policy.nodes, moment), Math.max(8, 12 * data.detail)),
      );
      side.querySelector(".state").textContent = [
        counted(policy.viewers[moment], "viewer"),
        counted(arcs.length, "link"),
        `cost ${cost.toLocaleString("en", { maximumSignificantDigits: 4 })}`,
      ].join(" · ");
    };
  }

  const sides = [...document.querySelectorAll("#replay .side")].map(makeSide);
  function draw() {
    const moment = slider.valueAsNumber;
    document.getElementById("clock").textContent = clock(data.times[moment]);
    for (const drawSide of sides) drawSide(moment);
  }

  let timer = null;
  function stop() {
    clearInterval(timer);
    timer = null;
    play.textContent = "Play";
  }
  play.addEventListener("click", () => {
    if (timer) return stop();
    if (slider.value === slider.max) slider.value = 0;
    play.textContent = "Pause";
    timer = setInterval(() => {
      slider.stepUp();
      draw();
      if (slider.value === slider.max) stop();
    }, STEP_MS);
  });
  document.getElementById("replay").addEventListener("input", draw);

  // Open on the largest audience, which is also what a printout shows.
  const audience = data.policies[data.sides.at(-1)].viewers;
  slider.value = audience.indexOf(Math.max(...audience));
  draw();
})();

"use strict";
(() => {
  const data = JSON.parse(document.getElementById("map-data").textContent);
  const { network, shades, policies } = data;
  const map = document.getElementById("map");
  const [policyChoice, measureChoice] = map.querySelectorAll("select");
  const view = new NetworkView(map.querySelector(".view"), network);
  const UNLIMITED = "#7fa8c4";

  const most = (column) => Math.max(0, ...policies.map((policy) => largest(policy[column])));
  const tops = Object.fromEntries(["viewers", "blocked", "overload"].map((key) => [key, most(key)]));
  const utilization = (arc, mbps, { capacity }) => (capacity[arc] ? mbps / capacity[arc] : null);
  // A LAG can be fullest while a port is down, so its peak is no share of its whole capacity.
  const peakUtilization = (arc, _, { capacity, fullest }) => (capacity[arc] ? fullest[arc] : null);
  for (const policy of policies) {
    policy.load = policy.mean.map((mbps, arc) => mbps + policy.background[arc] + policy.demands[arc]);
  }

  // The next round number, whose half is round too.
  function roundUp(value) {
    const power = 10 ** Math.floor(Math.log10(value || 1));
    return power * [1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10].find((step) => step * power >= value);
  }

  // What the colours can show. Each scale runs from 0 to a top that all policies share.
  const all = [["load", "Mean", utilization], ["loadPeak", "Peak", peakUtilization]];
  const kinds = most("demands")
    ? { mean: "Mean load, multicast", peak: "Peak load, multicast", demands: "Mean load, demands" }
    : { mean: "Mean load", peak: "Peak load" };
  const measures = [
    ...(policies[0].capacity.some(Boolean) ? all : []).map(([column, word, value]) => (
      { title: `${word} utilization`, column, value, top: 1, write: percent }
    )),
    ...Object.entries(kinds).map(([column, title]) => (
      { title, column, value: (_, mbps) => mbps, top: roundUp(most(column)), write: rate }
    )),
  ];

  function arrows(policy, { column, value, top }) {
    const widest = most(column);
    const thin = Math.min(1, (4 * network.names.length) / network.tail.length); // As in a fabric.
    const isOver = (arc) => [utilization, peakUtilization].includes(value) && policy.overload[arc] > 0;
    const shade = (share) => shades[Math.min(shades.length - 1, Math.floor(share * shades.length))];
    return policy[column]
      .map((mbps, arc) => ({ arc, mbps, value: value(arc, mbps, policy) }))
      .filter((each) => each.mbps)
      .sort((a, b) => isOver(a.arc) - isOver(b.arc) || (a.value ?? -1) - (b.value ?? -1))
      .map(({ arc, mbps, value }) => ({
        arc,
        width: (1.5 + (4.5 * mbps) / widest) * (isOver(arc) ? 1 : thin),
        colour: isOver(arc) ? data.overloadColour : value === null ? UNLIMITED : shade(value / top),
      }));
  }

  function marks({ viewers, blocked }) {
    const nodes = [...network.names.keys()];
    const grown = (count, top) => count && Math.sqrt(count / top);
    return [
      ...nodes
        .filter((node) => blocked[node])
        .map((node) => ({ node, kind: "blocked", radius: 7 + 12 * grown(blocked[node], tops.blocked) })),
      ...nodes.map((node) => ({
        node,
        kind: viewers[node] ? "audience" : "node",
        radius: 2.6 + 2.8 * grown(viewers[node], tops.viewers),
      })),
    ];
  }

  // The nodes that send most come first, then the best connected.
  function ranking({ mean }) {
    const [sent, degree] = [0, 0].map((zero) => network.names.map(() => zero));
    network.tail.forEach((node, arc) => {
      sent[node] += mean[arc];
      degree[node] += 1;
    });
    return [...sent.keys()].sort((a, b) => sent[b] - sent[a] || degree[b] - degree[a]);
  }

  function linkRows({ capacity, cost, mean, peak, demands, background, load, fullest, overload }, arcs) {
    if (arcs.every((arc) => cost[arc] === null)) return [["Only another entry has this link"]];
    const row = (title, cell) => [title, ...arcs.map(cell)];
    const used = (arc, share) => (capacity[arc] ? percent(share) : "–");
    const any = (column) => arcs.some((arc) => column[arc]);
    return [
      row(kinds.mean, (arc) => rate(mean[arc])),
      row(kinds.peak, (arc) => rate(peak[arc])),
      any(demands) && row(kinds.demands, (arc) => rate(demands[arc])),
      any(background) && row("Background", (arc) => rate(background[arc])),
      row("Capacity", (arc) => (capacity[arc] === null ? "unlimited" : rate(capacity[arc]))),
      any(capacity) && row("Mean utilization", (arc) => used(arc, utilization(arc, load[arc], { capacity }))),
      any(capacity) && row("Peak utilization", (arc) => used(arc, fullest[arc])),
      any(overload) && row("Overloaded for", (arc) => `${figure(overload[arc])} s`),
      row("Cost", (arc) => figure(cost[arc], 4)),
    ].filter(Boolean);
  }

  function nodeRows({ viewers, joins, blocked }, node) {
    return [
      ["Mean viewers", figure(viewers[node])],
      ["Joins", joins[node].toLocaleString("en")],
      ["Blocked", blocked[node].toLocaleString("en")],
      ["Blocking", joins[node] ? percent(blocked[node] / joins[node]) : "–"],
    ];
  }

  function drawLegend({ title, top, write }, scene) {
    const [name, bar, ticks] = map.querySelectorAll(".scale b, .scale i, .ticks");
    const stop = (place) => `${(100 * place) / shades.length}%`;
    const bands = shades.map((shade, place) => `${shade} ${stop(place)} ${stop(place + 1)}`);
    name.textContent = title;
    bar.style.background = `linear-gradient(to right, ${bands})`;
    ticks.replaceChildren(...["0", write(top / 2), write(top)].map((tick) => element("span", tick)));
    document.getElementById("blocked-key").hidden = !tops.blocked;
    for (const [key, wanted] of [["unlimited-key", UNLIMITED], ["overload-key", data.overloadColour]]) {
      document.getElementById(key).hidden = !scene.arrows.some(({ colour }) => colour === wanted);
    }
  }

  function draw() {
    const [policy, measure] = [policies[policyChoice.selectedIndex], measures[measureChoice.selectedIndex]];
    const scene = {
      arrows: arrows(policy, measure),
      marks: marks(policy),
      ranking: ranking(policy),
      linkRows: (arcs) => linkRows(policy, arcs),
      nodeRows: (node) => nodeRows(policy, node),
    };
    map.style.setProperty("--colour", policy.colour);
    document.querySelectorAll(".of-policy").forEach((tables, place) => {
      tables.hidden = place !== policyChoice.selectedIndex;
    });
    drawLegend(measure, scene);
    view.show(scene);
  }

  followFinder(document.getElementById("find"), view);
  measureChoice.append(...measures.map(({ title }) => new Option(title)));
  // Where no link comes near to full, utilization would paint them all alike.
  const fullest = largest(policies.map((each) => largest(each.load.map((mbps, arc) => utilization(arc, mbps, each)))));
  if (tops.overload) measureChoice.value = "Peak utilization";
  else if (fullest < 0.25) measureChoice.value = kinds.mean;
  for (const choice of [policyChoice, measureChoice]) choice.addEventListener("change", draw);
  draw();
})();

"use strict";
(() => {
  const { network, hasFailures, policies } = JSON.parse(document.getElementById("map-data").textContent);
  const map = document.getElementById("map");
  const choice = map.querySelector("select");
  const view = new NetworkView(map.querySelector(".view"), network);
  const [SHORT, ENOUGH, UNKNOWN] = ["#b3261e", "#7fa8c4", "#e69f00"];
  const widest = largest(policies.map(({ needed }) => largest(needed)));
  const [arcs, nodes] = [[...network.tail.keys()], [...network.names.keys()]];
  // To three digits, a need could look the same as the capacity that it exceeds.
  const exact = (mbps) => (mbps >= 1e3 ? `${figure(mbps / 1e3, 7)} Gbit/s` : `${figure(mbps, 7)} Mbit/s`);

  function arrows({ needed, lack, isKnown }) {
    return arcs
      .filter((arc) => needed[arc])
      .sort((a, b) => lack[a] - lack[b] || needed[a] - needed[b])
      .map((arc) => ({
        arc,
        width: (lack[arc] ? 2.5 : 1.2) + (3.5 * needed[arc]) / widest,
        colour: lack[arc] ? SHORT : isKnown[arc] ? ENOUGH : UNKNOWN,
      }));
  }

  function linkRows({ capacity, isKnown, cost, allUp, needed, lack, worst }, ways) {
    if (ways.every((arc) => cost[arc] === null)) return [["Only another entry has this link"]];
    const row = (title, cell) => [title, ...ways.map(cell)];
    return [
      row("Now", (arc) => (!isKnown[arc] ? "unknown" : capacity[arc] === null ? "unlimited" : exact(capacity[arc]))),
      hasFailures && row("All links up", (arc) => exact(allUp[arc])),
      row("Needed", (arc) => exact(needed[arc])),
      row("To add", (arc) => (lack[arc] ? exact(lack[arc]) : "–")),
      hasFailures && row("Decided by", (arc) => worst[arc] ?? (needed[arc] ? "all links up" : "–")),
      row("Cost", (arc) => figure(cost[arc], 4)),
    ].filter(Boolean);
  }

  function draw() {
    const policy = policies[choice.selectedIndex];
    const lackAt = nodes.map(() => 0);
    for (const arc of arcs) for (const end of [network.tail, network.head]) lackAt[end[arc]] += policy.lack[arc];
    const exposed = nodes.filter((node) => policy.cutOffBy[node]);
    map.style.setProperty("--colour", policy.colour);
    document.getElementById("cut-off-key").hidden = !exposed.length;
    view.show({
      arrows: arrows(policy),
      marks: [
        ...exposed.map((node) => ({ node, kind: "blocked", radius: 10 })),
        ...nodes.map((node) => ({ node, kind: lackAt[node] ? "audience" : "node", radius: 3.2 })),
      ],
      ranking: [...nodes].sort((a, b) => lackAt[b] - lackAt[a]),
      linkRows: (ways) => linkRows(policy, ways),
      nodeRows: (node) => (policy.cutOffBy[node] ? [["Cut off by", policy.cutOffBy[node]]] : []),
    });
  }

  followFinder(document.getElementById("find"), view);
  choice.addEventListener("change", draw);
  draw();
})();

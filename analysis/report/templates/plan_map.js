"use strict";
(() => {
  const data = JSON.parse(document.getElementById("map-data").textContent);
  const { network, hasFailures, policies, years } = data;
  const measure = { title: "Peak utilization", scale: data.scales.utilization, top: 1, write: percent };
  const widest = largest(policies.map(({ needed }) => largest(needed)));
  const [arcs, nodes] = [[...network.tail.keys()], [...network.names.keys()]];
  // To three digits, a need could look the same as the capacity that it exceeds.
  const exact = (mbps) => (mbps >= 1e3 ? `${figure(mbps / 1e3, 7)} Gbit/s` : `${figure(mbps, 7)} Mbit/s`);

  function utilization({ capacity, isKnown, fullest }, arc) {
    return isKnown[arc] && capacity[arc] !== null ? (fullest[arc] ?? Infinity) : null;
  }

  function arrows(policy) {
    const { needed, lack } = policy;
    return arcs
      .filter((arc) => needed[arc])
      .sort((a, b) => needed[a] - needed[b])
      .map((arc) => ({
        arc,
        width: (lack[arc] ? 2.5 : 1.2) + (3.5 * needed[arc]) / widest,
        value: utilization(policy, arc),
        isOutlined: lack[arc] > 0,
      }));
  }

  // A port serves both directions, so the link has one figure.
  function portsRow({ ports }, ways) {
    const bought = ways.map((arc) => ports[arc]).filter(Boolean);
    const count = bought.reduce((sum, [each]) => sum + each, 0);
    const title = years ? `Ports by year ${years}` : "Ports to add";
    return count && strongRow([title, `${count.toLocaleString("en")} × ${bought[0][1]}`]);
  }

  function linkRows(policy, ways) {
    const { capacity, isKnown, cost, load, allUp, needed, lack, worst } = policy;
    if (ways.every((arc) => cost[arc] === null)) return [["Only another entry has this link"]];
    const row = (title, cell) => [title, ...ways.map(cell)];
    const used = (arc) => (utilization(policy, arc) === null ? "–" : percent(utilization(policy, arc)));
    return [
      row("Now", (arc) => (!isKnown[arc] ? "unknown" : capacity[arc] === null ? "unlimited" : exact(capacity[arc]))),
      row("Peak load", (arc) => rate(load[arc])),
      ways.some((arc) => utilization(policy, arc) !== null) && row("Peak utilization", used),
      hasFailures && row("Needed, no failure", (arc) => exact(allUp[arc])),
      row("Needed", (arc) => exact(needed[arc])),
      row("To add", (arc) => (lack[arc] ? exact(lack[arc]) : "–")),
      portsRow(policy, ways),
      hasFailures && row("Decided by", (arc) => worst[arc] ?? (needed[arc] ? "no failure" : "–")),
      row("Cost", (arc) => figure(cost[arc], 4)),
    ].filter(Boolean);
  }

  function sceneOf(policy) {
    const lackAt = nodes.map(() => 0);
    for (const arc of arcs) for (const end of [network.tail, network.head]) lackAt[end[arc]] += policy.lack[arc];
    const exposed = nodes.filter((node) => policy.cutOffBy[node]);
    document.getElementById("cut-off-key").hidden = !exposed.length;
    return {
      measure,
      arrows: arrows(policy),
      marks: [
        ...exposed.map((node) => ({ node, kind: "blocked", radius: 10 })),
        ...nodes.map((node) => ({ node, kind: lackAt[node] ? "audience" : "node", radius: 3.2 })),
      ],
      ranking: [...nodes].sort((a, b) => lackAt[b] - lackAt[a]),
      linkRows: (ways) => linkRows(policy, ways),
      nodeRows: (node) => (policy.cutOffBy[node] ? [["Cut off by", policy.cutOffBy[node]]] : []),
    };
  }

  new LinkMap(data, sceneOf);
})();

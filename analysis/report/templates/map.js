"use strict";
(() => {
  const data = JSON.parse(document.getElementById("map-data").textContent);
  const { network, scales, policies } = data;
  const measureChoice = document.getElementById("measure");
  const KINDS = { unicast: "Unicast video", multicast: "Multicast", video: "Video", other: "Other traffic" };

  const most = (column) => Math.max(0, ...policies.map((policy) => largest(policy[column])));
  const tops = Object.fromEntries(["viewers", "blocked", "overload"].map((key) => [key, most(key)]));
  const isLimited = ({ capacity }, arc) => capacity[arc] !== null;
  const utilization = (arc, mbps, policy) => (isLimited(policy, arc) ? mbps && mbps / policy.capacity[arc] : null);
  // A LAG can be fullest while a port is down, so its peak is no share of its whole capacity.
  const peakUtilization = (arc, _, policy) => (isLimited(policy, arc) ? (policy.fullest[arc] ?? Infinity) : null);
  const kinds = Object.keys(KINDS).filter((kind) => policies.some((policy) => policy.kinds[kind]));
  for (const policy of policies) {
    for (const kind of kinds) policy[kind] = policy.kinds[kind] ?? network.tail.map(() => 0);
    policy.mean = network.tail.map((_, arc) => kinds.reduce((sum, kind) => sum + policy[kind][arc], 0));
  }

  // The next round number, whose half is round too.
  function roundUp(value) {
    const power = 10 ** Math.floor(Math.log10(value || 1));
    return power * [1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10].find((step) => step * power >= value);
  }

  // What the colours can show. All policies share each scale.
  const shares = [["Mean utilization", "mean", utilization], ["Peak utilization", "peak", peakUtilization]];
  const parts = kinds.length > 1 ? kinds.map((kind) => [`Mean load, ${KINDS[kind].toLowerCase()}`, kind]) : [];
  const measures = [
    ...(policies[0].capacity.some((mbps) => mbps !== null) ? shares : []).map(([title, column, value]) => (
      { title, column, value, scale: scales.utilization, top: 1, write: percent }
    )),
    ...[["Mean load", "mean"], ["Peak load", "peak"], ...parts].map(([title, column]) => (
      { title, column, value: (_, mbps) => mbps, scale: scales.load, top: roundUp(most(column)), write: rate }
    )),
  ];

  function arrows(policy, { column, value }) {
    const widest = most(column);
    return policy[column].flatMap((mbps, arc) => {
      const isOutlined = policy.overload[arc] > 0;
      const width = Math.max(1.5 + (4.5 * mbps) / widest, isOutlined ? 4.5 : 0);
      return mbps ? [{ arc, width, isOutlined, value: value(arc, mbps, policy) }] : [];
    });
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

  function linkRows(policy, arcs) {
    const { capacity, cost, mean, peak, overload } = policy;
    if (arcs.every((arc) => cost[arc] === null)) return [["Only another entry has this link"]];
    const row = (title, cell) => [title, ...arcs.map(cell)];
    const used = (share, loads) => (arc) => (isLimited(policy, arc) ? percent(share(arc, loads[arc], policy)) : "–");
    const any = (column) => arcs.some((arc) => column[arc]);
    return [
      ...kinds.map((kind) => any(policy[kind]) && row(KINDS[kind], (arc) => rate(policy[kind][arc]))),
      strongRow(row("Total, mean", (arc) => rate(mean[arc]))),
      row("Total, peak", (arc) => rate(peak[arc])),
      row("Capacity", (arc) => (isLimited(policy, arc) ? rate(capacity[arc]) : "unlimited")),
      any(capacity) && row("Mean utilization", used(utilization, mean)),
      any(capacity) && row("Peak utilization", used(peakUtilization, peak)),
      any(overload) && row("Overloaded for", (arc) => span(overload[arc])),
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

  function sceneOf(policy) {
    const measure = measures[measureChoice.selectedIndex];
    return {
      measure,
      arrows: arrows(policy, measure),
      marks: marks(policy),
      ranking: ranking(policy),
      linkRows: (arcs) => linkRows(policy, arcs),
      nodeRows: (node) => nodeRows(policy, node),
    };
  }

  document.getElementById("blocked-key").hidden = !tops.blocked;
  measureChoice.append(...measures.map(({ title }) => new Option(title)));
  // Where no link comes near to full, utilization would paint them all alike.
  const fullest = largest(policies.map((each) => largest(each.mean.map((mbps, arc) => utilization(arc, mbps, each)))));
  if (tops.overload) measureChoice.value = "Peak utilization";
  else if (fullest < 0.25) measureChoice.value = "Mean load";
  new LinkMap(data, sceneOf);
})();

"use strict";
(() => {
  const data = JSON.parse(document.getElementById("replay-data").textContent);
  const { network, policies } = data;
  const replay = document.getElementById("replay");
  const skips = replay.querySelectorAll("[data-skip]");
  const slider = document.getElementById("moment");
  const play = document.getElementById("play");
  const STEP_MS = 120;
  const UPLINK = "#1c2430";

  // A history lists, for each moment, the counts that changed since the one before.
  function countsAt(history, moment) {
    const all = Object.entries(Object.assign({}, ...history.slice(0, moment + 1)));
    return new Map(all.filter(([, count]) => count).map(([item, count]) => [Number(item), count]));
  }

  function clock(seconds) {
    const decimals = data.times[1] - data.times[0] < 1 ? 2 : 0;
    const time = new Date(seconds * 1000).toISOString().slice(13, decimals ? 22 : 19);
    return Math.floor(seconds / 3600) + time;
  }

  function stateOf(policy, moment) {
    const [copies, uplink, watched, down] = [policy.copies, policy.uplink, policy.watched, data.down].map(
      (history) => countsAt(history, moment),
    );
    const held = new Map(copies);
    for (const [arc, count] of uplink) held.set(arc, count + (held.get(arc) ?? 0));
    return { held, uplink, watched, down };
  }

  function sceneOf(policy, { held, uplink, watched, down }) {
    const { colour, origins, relays } = policy;
    const everWatched = policy.watched.flatMap(Object.keys).map(Number);
    const nodes = [...network.names.keys()];
    const marks = (kind, radius, some) => [...some].map((node) => ({ node, kind, radius }));
    const sending = [...new Set([...origins, ...relays])];
    const copiesAt = (ends, node) => [...held].reduce((sum, [arc, count]) => sum + count * (ends[arc] === node), 0);
    const roles = (node) => [origins.includes(node) && "origin", relays.includes(node) && "relay"].filter(Boolean);
    return {
      arrows: [...held]
        .sort((a, b) => a[1] - b[1])
        .map(([arc, count]) => ({
          arc,
          width: Math.min(11, 3 * Math.sqrt(count)),
          colour: uplink.has(arc) ? UPLINK : colour,
          label: count > 1 && `×${count}`,
        })),
      down: [...down.keys()],
      marks: [
        ...marks("node", 2.6, nodes),
        ...marks("relay", 10, relays),
        ...marks("origin", 7.5, origins),
        ...marks("watching", 5, watched.keys()),
      ],
      ranking: [...new Set([...sending, ...everWatched, ...nodes])],
      strong: sending,
      linkRows: (arcs) => [
        ["Copies", ...arcs.map((arc) => (down.has(arc) ? "failed" : figure(held.get(arc) ?? 0, 9)))],
        ["Cost of one", ...arcs.map((arc) => figure(policy.cost[arc], 4))],
      ],
      nodeRows: (node) => [
        ...(roles(node).length ? [["Role", roles(node).join(" and ")]] : []),
        ["Has viewers", watched.has(node) ? "yes" : "no"],
        ["Copies in", figure(copiesAt(network.head, node), 9)],
        ["Copies out", figure(copiesAt(network.tail, node), 9)],
      ],
    };
  }

  function summary({ cost }, viewers, held, view) {
    const total = (each) => [...held].reduce((sum, [arc, count]) => sum + count * each(arc), 0);
    const [copies, links] = [total(() => 1), new Set([...held.keys()].map((arc) => view.linkOf[arc])).size];
    return [
      counted(viewers, "viewer"),
      (copies > links ? `${counted(copies, "copy", "copies")} on ` : "") + counted(links, "link"),
      `cost ${figure(total((arc) => cost[arc]), 4)}`,
    ].join(" · ");
  }

  // The moments at which a policy's tree is not what it was at the one before.
  function changesOf({ copies, uplink }) {
    const isChange = (moment) => [copies, uplink].some((history) => Object.keys(history[moment] ?? {}).length);
    return [...data.times.keys()].slice(1).filter(isChange);
  }

  const shownPolicies = () => [...replay.querySelectorAll("select")].map((choice) => policies[choice.selectedIndex]);

  // The nearest change on either side, later for a direction of 1 and earlier for -1.
  function nextChange(direction) {
    const distances = shownPolicies().flatMap(changesOf).map((moment) => direction * (moment - slider.valueAsNumber));
    return slider.valueAsNumber + direction * Math.min(...distances.filter((distance) => distance > 0));
  }

  const camera = new Camera(network);
  function makeSide(side, place) {
    const marks = replay.querySelectorAll(".changes path")[place];
    const view = new NetworkView(side.querySelector(".view"), network, camera);
    return (moment) => {
      const policy = policies[side.querySelector("select").selectedIndex];
      const state = stateOf(policy, moment);
      side.style.setProperty("--colour", policy.colour);
      side.querySelector(".state").textContent = summary(policy, policy.viewers[moment], state.held, view);
      marks.setAttribute("d", changesOf(policy).map((change) => `M${change} 0v1`).join(""));
      marks.setAttribute("stroke", policy.colour);
      view.show(sceneOf(policy, state));
    };
  }

  // The legend has only what occurs.
  const exceeds = (history, count) => history.some((changes) => largest(Object.values(changes)) > count);
  const occurring = {
    "relay-key": policies.some(({ relays }) => relays.length),
    "copies-key": policies.some(({ copies }) => exceeds(copies, 1)),
    "uplink-key": policies.some(({ uplink }) => exceeds(uplink, 0)),
    "down-key": exceeds(data.down, 0),
  };
  for (const [key, occurs] of Object.entries(occurring)) document.getElementById(key).hidden = !occurs;

  const sides = [...replay.querySelectorAll(".side")].map(makeSide);
  function draw() {
    const moment = slider.valueAsNumber;
    document.getElementById("clock").textContent = clock(data.times[moment]);
    for (const drawSide of sides) drawSide(moment);
    replay.querySelector(".legend").style.setProperty("--colour", shownPolicies()[0].colour);
    for (const skip of skips) skip.disabled = !Number.isFinite(nextChange(Number(skip.dataset.skip)));
  }

  let timer = null;
  let isHeld = false;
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
      if (isHeld) return;
      slider.stepUp();
      draw();
      if (slider.value === slider.max) stop();
    }, STEP_MS);
  });
  slider.addEventListener("pointerdown", (event) => (isHeld = !event.button));
  for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => (isHeld = false));
  for (const skip of skips) {
    skip.addEventListener("click", () => {
      stop();
      slider.value = nextChange(Number(skip.dataset.skip));
      draw();
    });
  }
  replay.addEventListener("input", draw);

  // Open on the largest audience, which is also what a printout shows.
  const audience = policies[data.sides.at(-1)].viewers;
  slider.value = audience.indexOf(Math.max(...audience));
  draw();
})();

// What a run's map and a plan's share: the choice of policy, the colours and their legend, the mark
// on the fullest link, the finder, and the rows of the page's tables that lead here.
//
// `sceneOf(policy)` gives a NetworkView's scene, whose arrows have a `value` in place of a colour,
// or null where there is no capacity. Its `measure` is {title, scale, top, write}: the scale's
// edges are shares of `top`, and `write` puts a value into words.
class LinkMap {
  #map = document.getElementById("map");
  #choice = this.#map.querySelector(".policies");

  constructor(data, sceneOf) {
    Object.assign(this, { data, sceneOf, view: new NetworkView(this.#map.querySelector(".view"), data.network) });
    followFinder(document.getElementById("find"), this.view);
    for (const choice of this.#map.querySelectorAll("select")) choice.addEventListener("change", () => this.draw());
    addEventListener("DOMContentLoaded", () => this.#followRows());
    this.draw();
  }

  draw() {
    const { policies, scales, noCapacity } = this.data;
    const policy = policies[this.#choice.selectedIndex];
    const { measure, ...scene } = this.sceneOf(policy);
    const { colours, edges } = measure.scale;
    const colourOf = (value) => colours[edges.slice(1).filter((edge) => value / measure.top > edge).length];
    const arrows = this.#thinned(scene.arrows)
      .map((arrow) => ({ ...arrow, colour: arrow.value === null ? noCapacity : colourOf(arrow.value) }))
      .sort((a, b) => (a.value ?? -1) - (b.value ?? -1));
    const fullest = arrows.find(({ value }) => value === arrows.at(-1).value); // Of equals, as in the tables.
    const word = measure.scale === scales.utilization ? "Fullest" : "Busiest";
    const ringed = fullest?.value ? { arc: fullest.arc, label: `${word}: ${measure.write(fullest.value)}` } : null;

    this.#map.style.setProperty("--colour", policy.colour);
    document.querySelectorAll(".of-policy").forEach((tables, place) => {
      tables.hidden = place !== this.#choice.selectedIndex;
    });
    this.#drawScale(measure);
    document.getElementById("outlined-key").hidden = !arrows.some(({ isOutlined }) => isOutlined);
    document.getElementById("no-capacity-key").hidden = !arrows.some(({ value }) => value === null);
    const key = document.getElementById("fullest-key");
    key.hidden = !ringed;
    if (ringed) {
      key.lastChild.textContent = `${word}: ${this.view.nameOf(fullest.arc)}, ${measure.write(fullest.value)}`;
      key.lastChild.onclick = (event) => this.#leadTo(event, fullest.arc);
    }
    this.view.show({ ...scene, arrows, ringed, strong: ringed ? this.view.linkOf[fullest.arc].ends : [] });
  }

  // A dense network, such as a fabric, needs thinner arrows. Outlined ones stay wide if they are few.
  #thinned(arrows) {
    const { names, tail } = this.data.network;
    const thin = Math.min(1, (4 * names.length) / tail.length);
    const ifOutlined = clamp(names.length / arrows.filter(({ isOutlined }) => isOutlined).length, thin, 1);
    return arrows.map((arrow) => ({ ...arrow, width: arrow.width * (arrow.isOutlined ? ifOutlined : thin) }));
  }

  #drawScale({ title, scale: { colours, edges, ticks }, top, write }) {
    const bands = edges.map((edge, place) => {
      const band = element("i", ...(ticks.includes(edge) ? [element("small", edge ? write(edge * top) : "0")] : []));
      band.style.cssText = `background: ${colours[place]}; flex-grow: ${edge < 1 ? 1 : 2.4}`;
      return band;
    });
    // A scale without bands above its top ends there.
    const end = edges.at(-1) < 1 ? [element("i", element("small", write(top)))] : [];
    this.#map.querySelector(".scale b").textContent = title;
    this.#map.querySelector(".bands").replaceChildren(...bands, ...end);
  }

  #followRows() {
    const { drawnArcs, policies } = this.data;
    for (const anchor of document.querySelectorAll("a[data-arc]")) {
      const number = Number(anchor.dataset.arc);
      const arc = drawnArcs ? drawnArcs.indexOf(number) : number;
      const policy = policies.findIndex(({ label }) => label === anchor.dataset.policy);
      if (arc < 0) {
        anchor.replaceWith(...anchor.childNodes);
        continue;
      }
      anchor.closest("tr").addEventListener("click", (event) => {
        // A drag that selects a row's figures ends with a click too.
        if (!anchor.contains(event.target) && !getSelection().isCollapsed) return;
        if (policy >= 0) this.#choice.selectedIndex = policy;
        this.draw();
        this.#leadTo(event, arc);
      });
    }
  }

  // By the page's address, so that the browser's Back returns to the table.
  #leadTo(event, arc) {
    event.preventDefault();
    location.assign("#map");
    this.view.goTo({ link: this.view.linkOf[arc] });
    this.view.focus();
  }
}

// A network that can be zoomed and pointed at. The map and the replay each give it a scene:
//   arrows   [{arc, width, colour, label, isOutlined}], the most important last
//   ringed   {arc, label}, the one arc to look at first
//   down     the arcs that have failed
//   marks    [{node, kind, radius}], where `kind` is a class in widgets.css
//   ranking  all nodes, in the order in which their names get a place
//   strong   the nodes that are named in bold, and keep their size in a crowd
//   linkRows(arcs), nodeRows(node)   the rows of the card that pointing brings up
// Widths and radii are pixels on a sparse network. They shrink by `detail` where it is crowded.
// An item is {node} or {link}. One that is chosen stays so through every move and every new scene.
// One that is only pointed at is shown in its place until the pointer moves on.
class NetworkView {
  static #LANE = 14;
  static #RING = 13;
  static #MOST_LABELS = 150;
  static #FEW_NODES = 150;
  static #MOST_BUTTONS = 8;

  chosen = null;
  #pointed = null;
  #layers = {};
  #isDue = false;

  constructor(frame, network, camera = new Camera(network)) {
    Object.assign(this, { frame, network, camera, svg: frame.querySelector("svg") });
    this.#findLinks();
    for (const name of ["ground", "chosen", "backdrop", "arrows", "marks", "labels"]) {
      this.#layers[name] = this.svg.appendChild(shape("g", { class: name }));
    }
    this.#layers.backdrop.classList.add("marks");
    camera.listeners.push(() => {
      if (!this.#isDue) requestAnimationFrame(() => this.#drawAll());
      [this.#pointed, this.#isDue] = [null, true];
    });
    new ResizeObserver(() => this.#drawAll()).observe(this.svg);
    followGestures(this);
  }

  // The first scene is drawn when the browser reports the frame's size.
  show(scene) {
    this.scene = scene;
    if (this.points) this.#drawScene();
  }

  get isZoomed() {
    return this.camera.zoom > 1;
  }

  // Without a point, it closes in on the chosen item, if that is in view.
  zoomBy(factor, point) {
    const place = !point && this.chosen && this.#placeOf(this.chosen);
    if (place && this.camera.sees(place, this.size)) this.camera.look(place, this.camera.zoom * factor);
    else this.camera.zoomBy(factor, point ?? this.size.map((side) => side / 2), this.size);
  }

  panBy(dx, dy) {
    this.camera.panBy(dx, dy, this.size);
  }

  focus() {
    this.svg.focus({ preventScroll: true });
  }

  // Near enough to tell a node from those around it, or to see both directions of a link.
  goTo(item) {
    const { x, y } = this.network;
    const place = this.#placeOf(item);
    const from = (node) => Math.hypot(x[node] - place[0], y[node] - place[1]);
    const around = (item.link?.ends ?? [...x.keys()]).map(from).sort((a, b) => a - b);
    const pixels = around[Math.min(3, around.length - 1)] * this.camera.scale(this.size);
    this.camera.look(place, (this.camera.zoom * 60) / pixels);
    this.choose(item);
  }

  // What is within `reach` pixels. A node wins over its own links, but leaves each its middle.
  itemAt([x, y], reach) {
    const nearest = (items, distanceTo) =>
      items.reduce((best, item) => {
        const distance = distanceTo(item);
        return distance < best[1] ? [item, distance] : best;
      }, [null, reach]);
    const from = (point) => Math.hypot(point[0] - x, point[1] - y);
    const [node, toNode] = nearest(this.nodesInView, (each) => from(this.points[each]));
    const [link] = nearest(this.linksInView, ({ arcs }) => {
      const course = this.#course(arcs[0]);
      const ahead = (x - course.x) * course.dx + (y - course.y) * course.dy;
      return from(outlines.along(course, clamp(ahead, 0, course.length)));
    });
    const radius = link ? Math.min(reach * Math.max(0.6, this.detail), this.#course(link.arcs[0]).length / 3) : reach;
    return node !== null && toNode < radius ? { node } : link && { link };
  }

  pointAt(item, at) {
    this.#pointed = item && { ...item, at };
    this.#drawChosen();
  }

  // To the next "node" or "link", the most important first.
  step(kind, by) {
    const busy = this.scene.arrows.map(({ arc }) => this.linkOf[arc]).reverse();
    const order = kind === "node" ? this.scene.ranking : [...new Set([...busy, ...this.links])];
    if (!order.length) return;
    const now = order.indexOf(this.chosen?.[kind]);
    const next = order.at(now < 0 ? Math.min(by, 0) : (now + by) % order.length);
    this.camera.look(this.#placeOf({ [kind]: next }), this.camera.zoom);
    this.choose({ [kind]: next });
  }

  choose(item) {
    [this.chosen, this.#pointed] = [item, null];
    this.#drawChosen();
  }

  nameOf(arc) {
    const { names, tail, head } = this.network;
    return `${names[tail[arc]]} → ${names[head[arc]]}`;
  }

  #placeOf({ node, link }) {
    const [one, other] = link?.ends ?? [node, node];
    return [this.network.x, this.network.y].map((all) => (all[one] + all[other]) / 2);
  }

  #middleOf(arc) {
    const course = this.#course(arc);
    return outlines.along(course, course.length / 2);
  }

  // A link is an arc and its opposite, if it has one. Parallel links get lanes side by side.
  #findLinks() {
    const { tail, head, opposite, x, y } = this.network;
    const between = {};
    [this.links, this.linkOf] = [[], []];
    for (const arc of tail.keys()) {
      if (this.linkOf[arc]) continue;
      const ends = [tail[arc], head[arc]].sort((a, b) => a - b);
      const parallel = (between[ends] ??= []);
      const link = { arcs: opposite[arc] < 0 ? [arc] : [arc, opposite[arc]], ends, parallel };
      link.lane = parallel.push(link) - 1;
      this.links.push(link);
      for (const each of link.arcs) this.linkOf[each] = link;
    }
    const lengths = this.links.map(({ ends: [a, b] }) => Math.hypot(x[a] - x[b], y[a] - y[b]));
    this.medianLength = lengths.sort((a, b) => a - b)[lengths.length >> 1] ?? Infinity;
  }

  #course(arc) {
    const [tail, head] = [this.network.tail[arc], this.network.head[arc]];
    const { lane, parallel } = this.linkOf[arc];
    const aside = (lane - (parallel.length - 1) / 2) * NetworkView.#LANE * this.detail;
    return outlines.course(this.points[tail], this.points[head], tail < head ? aside : -aside);
  }

  #lines(kind, links) {
    const d = links.map(({ arcs }) => outlines.line(this.#course(arcs[0]))).join("");
    return shape("path", { class: kind, d });
  }

  #arrow(arc, width, isAlone) {
    return outlines.arrow(this.#course(arc), width, 3.2 * this.detail, isAlone);
  }

  #project() {
    const { width, height } = this.svg.getBoundingClientRect();
    this.size = [width, height];
    const points = (this.points = this.camera.points(this.network, this.size));
    const meetsView = ([x0, y0], [x1, y1]) =>
      Math.max(x0, x1) > 0 && Math.min(x0, x1) < width && Math.max(y0, y1) > 0 && Math.min(y0, y1) < height;
    this.nodesInView = [...points.keys()].filter((node) => meetsView(points[node], points[node]));
    this.linksInView = this.links.filter(({ ends: [a, b] }) => meetsView(points[a], points[b]));
    const perNode = Math.sqrt((width * height) / (this.nodesInView.length || 1));
    const spacing = Math.min(this.medianLength * this.camera.scale(this.size), perNode);
    this.detail = clamp((spacing / 60) ** 0.6, 0.3, 1.15);
  }

  #drawAll() {
    this.#isDue = false;
    this.#project();
    this.svg.setAttribute("viewBox", `0 0 ${this.size.join(" ")}`);
    this.svg.style.setProperty("--detail", this.detail);
    this.frame.classList.toggle("zoomed", this.isZoomed);
    const oneWay = this.linksInView.filter(({ arcs }) => arcs.length === 1);
    const barbs = shape("path", { class: "one-way", d: oneWay.map(({ arcs }) => this.#arrow(arcs[0], 0, true)).join("") });
    this.#layers.ground.replaceChildren(this.#lines("links", this.linksInView), barbs);
    this.#drawScene();
  }

  #drawScene() {
    const { scene, detail } = this;
    const [links, nodes, strong] = [this.linksInView, this.nodesInView, scene.strong].map((some) => new Set(some));
    const arrows = scene.arrows.filter(({ arc }) => links.has(this.linkOf[arc]));
    const used = new Set(arrows.map(({ arc }) => arc));
    const arrow = ({ arc, width }) =>
      this.#arrow(arc, width * Math.max(0.55, detail), !used.has(this.network.opposite[arc]));
    const down = new Set(scene.down?.map((arc) => this.linkOf[arc]));
    const fills = (some) => outlines.batched(some, "fill", ({ colour }) => colour, arrow);
    const outlined = arrows.filter(({ isOutlined }) => isOutlined);
    const outline = clamp(0.4 * largest(outlined.map(({ width }) => width)) * detail, 0.6, 1.6);
    this.#layers.arrows.replaceChildren(
      ...fills(arrows.filter(({ isOutlined }) => !isOutlined)),
      shape("path", { class: "outlined", "stroke-width": outline, d: outlined.map(arrow).join("") }),
      ...fills(outlined),
      this.#lines("down", this.linksInView.filter((link) => down.has(link))),
    );
    const marks = scene.marks
      .filter(({ node }) => nodes.has(node))
      .map((mark) => ({ ...mark, radius: mark.radius * Math.max(detail, strong.has(mark.node) ? 0.8 : 0) }));
    const mark = ({ node, kind, radius }) => outlines.mark(this.points[node], kind, radius);
    const paths = (some) => outlines.batched(some, "class", ({ kind }) => kind, mark);
    // In a crowd, plain dots would chop the arrows up.
    const isBehind = ({ kind }) => kind === "blocked" || (kind === "node" && detail < 0.6);
    this.#layers.backdrop.replaceChildren(...paths(marks.filter(isBehind)));
    this.#layers.marks.replaceChildren(...paths(marks.filter((each) => !isBehind(each))));
    this.#drawLabels(arrows, marks, scene.ranking.filter((node) => nodes.has(node)), strong);
    this.#drawChosen();
  }

  // The ring's label gets its place first, then the bold names, the arrows' labels and the other names.
  #drawLabels(arrows, marks, nodes, strong) {
    // All plain nodes get the same space, so that names stand still while their dots change.
    const radii = new Map(nodes.map((node) => [node, 5 * this.detail]));
    for (const { node, kind, radius } of marks) {
      if (kind !== "blocked") radii.set(node, Math.max(radius, radii.get(node)));
    }
    // In a crowd, names may cover the dots, and keep further from each other instead.
    const crowd = Math.max(0, nodes.length - NetworkView.#FEW_NODES);
    const placer = new LabelPlacer(this.svg, this.size);
    placer.keepOffElement(this.frame.querySelector(".zoom"));
    const keepOff = (node) => placer.keepOff(this.points[node], radii.get(node));
    const name = (node, kind, margin) =>
      placer.beside(this.points[node], radii.get(node), this.network.names[node], kind, margin);
    const bold = nodes.filter((node) => strong.has(node));
    bold.forEach(keepOff);
    const ring = this.scene.ringed && this.#middleOf(this.scene.ringed.arc);
    if (ring) placer.beside(ring, NetworkView.#RING, this.scene.ringed.label, "ringed", 0);
    for (const node of bold) name(node, "strong", 0);
    if (!crowd) nodes.forEach(keepOff);
    for (const { arc, label } of arrows.filter((each) => each.label).reverse()) {
      const course = this.#course(arc);
      const points = [0.35, 0.5, 0.75].map((share) => outlines.along(course, share * course.length));
      if (course.length > 16) placer.on(points, label, "copies");
    }
    for (const node of nodes) {
      if (placer.texts.length >= NetworkView.#MOST_LABELS) break;
      if (!strong.has(node)) name(node, "name", Math.min(36, 1.2 * Math.sqrt(crowd)));
    }
    const d = ring ? outlines.mark(ring, "ring", NetworkView.#RING) : "";
    this.#layers.labels.replaceChildren(shape("path", { class: "ring", d }), ...placer.texts);
  }

  // A finger may miss a short link, so a node's card offers its shortest.
  #linkButtons(node) {
    const own = this.links.filter(({ ends }) => ends.includes(node));
    own.sort((a, b) => this.#course(a.arcs[0]).length - this.#course(b.arcs[0]).length);
    return own.slice(0, NetworkView.#MOST_BUTTONS).map((link) => {
      const far = this.network.names[link.ends[0] + link.ends[1] - node];
      const button = element("button", `Link to ${far}${link.lane ? ` (${link.lane + 1})` : ""}`);
      button.addEventListener("click", () => this.goTo({ link }));
      return button;
    });
  }

  #drawChosen() {
    const glow = ({ node, link }) =>
      link ? this.#lines("link", [link]) : shape("path", { class: "node", d: outlines.mark(this.points[node], "node", 14) });
    this.#layers.chosen.replaceChildren(...[this.chosen, this.#pointed].filter(Boolean).map(glow));
    const card = this.frame.querySelector(".card");
    const { node, link, at } = this.#pointed ?? this.chosen ?? {};
    card.classList.toggle("kept", !this.#pointed);
    if (link) {
      const { dx, dy } = this.#course(link.arcs[0]);
      const header = [link.arcs.length === 1 ? "One-way" : "", ...link.arcs.map((arc) => this.nameOf(arc))];
      showCard(card, { header, rows: this.scene.linkRows(link.arcs) }, at ?? this.#middleOf(link.arcs[0]), dx * dy > 0);
    } else if (node !== undefined) {
      const content = { title: this.network.names[node], rows: this.scene.nodeRows(node), buttons: this.#linkButtons(node) };
      showCard(card, content, this.points[node], false);
    } else {
      card.replaceChildren();
    }
  }
}

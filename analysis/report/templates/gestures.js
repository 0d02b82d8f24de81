// Turns the mouse, fingers and keys into calls on a NetworkView.
function followGestures(view) {
  const { svg, frame } = view;
  const DRAG_PIXELS = 6;
  const PAN_PIXELS = 60;
  const pressed = new Map();
  let travelled = 0;
  let ownsWheel = false;

  function place(event) {
    const box = svg.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  function under(event) {
    return view.itemAt(place(event), event.pointerType === "touch" ? 16 : 9);
  }

  svg.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    pressed.set(event.pointerId, place(event));
    svg.setPointerCapture(event.pointerId);
    [travelled, ownsWheel] = [0, true];
  });
  svg.addEventListener("pointermove", (event) => {
    const [before, now] = [pressed.get(event.pointerId), place(event)];
    if (!before) return view.pointAt(under(event), now);
    const other = [...pressed].find(([id]) => id !== event.pointerId)?.[1];
    pressed.set(event.pointerId, now);
    travelled += Math.hypot(now[0] - before[0], now[1] - before[1]);
    if (other) {
      const [was, is] = [before, now].map(([x, y]) => Math.hypot(x - other[0], y - other[1]));
      view.zoomBy(is / (was || 1), other);
    } else if (travelled > DRAG_PIXELS) {
      view.panBy(now[0] - before[0], now[1] - before[1]);
    }
  });
  svg.addEventListener("pointerup", (event) => {
    if (pressed.delete(event.pointerId) && travelled <= DRAG_PIXELS) view.choose(under(event));
  });
  svg.addEventListener("pointercancel", (event) => pressed.delete(event.pointerId));
  svg.addEventListener("pointerleave", () => {
    ownsWheel = false;
    view.pointAt(null);
  });
  svg.addEventListener("dblclick", (event) => view.zoomBy(2, place(event)));

  // The wheel scrolls the page, unless the map was clicked or Ctrl is held, as in a touchpad's pinch.
  function wheel(event) {
    const canZoom = event.deltaY < 0 || view.isZoomed;
    if (!(event.ctrlKey || event.metaKey || (ownsWheel && canZoom))) return;
    event.preventDefault();
    const pixels = event.deltaMode ? 40 * event.deltaY : event.deltaY;
    view.zoomBy(2 ** clamp(-pixels / (event.ctrlKey ? 80 : 200), -0.6, 0.6), place(event));
  }
  svg.addEventListener("wheel", wheel, { passive: false });

  svg.addEventListener("keydown", (event) => {
    const pan = (dx, dy) => view.isZoomed && (() => view.panBy(dx * PAN_PIXELS, dy * PAN_PIXELS));
    const step = event.shiftKey ? -1 : 1;
    const action = {
      "+": () => view.zoomBy(2),
      "=": () => view.zoomBy(2),
      "-": () => view.zoomBy(0.5),
      0: () => view.zoomBy(0),
      arrowleft: pan(1, 0),
      arrowright: pan(-1, 0),
      arrowup: pan(0, 1),
      arrowdown: pan(0, -1),
      n: () => view.step("node", step),
      l: () => view.step("link", step),
      enter: view.chosen && (() => view.goTo(view.chosen)),
      escape: () => view.choose(null),
    }[event.key.toLowerCase()];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  });
  for (const button of frame.querySelectorAll("[data-zoom]")) {
    button.addEventListener("click", () => view.zoomBy(Number(button.dataset.zoom)));
  }
}

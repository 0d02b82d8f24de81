// Which part of a network is in view. A place is in the network's units, with y upwards; a point is
// in pixels of a frame, whose `size` is [width, height]. Views that share a camera move together.
class Camera {
  static #MARGIN = 30;
  static #MOST_ZOOM = 512;
  #bounds;

  constructor(network) {
    this.#bounds = [network.x, network.y].map((all) => [-largest(all.map((v) => -v)), largest(all)]);
    this.listeners = [];
    this.look([0, 0], 1);
  }

  // Pixels per unit.
  scale(size) {
    const fit = ([low, high], axis) => Math.max(1, size[axis] - 2 * Camera.#MARGIN) / (high - low || 1);
    return this.zoom * Math.min(...this.#bounds.map(fit));
  }

  points({ x, y }, size) {
    const scale = this.scale(size);
    return x.map((_, node) => [
      size[0] / 2 + (x[node] - this.centre[0]) * scale,
      size[1] / 2 - (y[node] - this.centre[1]) * scale,
    ]);
  }

  sees(place, size) {
    return place.every((at, axis) => 2 * Math.abs(at - this.centre[axis]) * this.scale(size) <= size[axis]);
  }

  // The centre keeps within the network, and returns to its middle as the zoom returns to 1.
  look(place, zoom) {
    this.zoom = clamp(zoom, 1, Camera.#MOST_ZOOM);
    this.centre = this.#bounds.map(([low, high], axis) => {
      const edge = (high - low) / (2 * this.zoom ** 4);
      return clamp(place[axis], low + edge, high - edge);
    });
    for (const listener of this.listeners) listener();
  }

  panBy(dx, dy, size) {
    const scale = this.scale(size);
    this.look([this.centre[0] - dx / scale, this.centre[1] + dy / scale], this.zoom);
  }

  // The point stays where it is. A factor of 0 shows the whole network.
  zoomBy(factor, [x, y], size) {
    const zoom = clamp(this.zoom * factor, 1, Camera.#MOST_ZOOM);
    const shift = (1 - this.zoom / zoom) / this.scale(size);
    this.look([this.centre[0] + (x - size[0] / 2) * shift, this.centre[1] - (y - size[1] / 2) * shift], zoom);
  }
}

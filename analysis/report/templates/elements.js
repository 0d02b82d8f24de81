// Making elements and writing numbers. Text goes in as text nodes, so a user's name is never markup.

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function shape(tag, attributes = {}, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function figure(value, digits = 3) {
  return value.toLocaleString("en", { maximumSignificantDigits: digits, roundingMode: "halfEven" }); // As the tables.
}

function percent(share) {
  return share >= 0.9995 && share < 1 ? "99.9%" : `${figure(100 * share)}%`; // Nearly all is not all.
}

function rate(mbps) {
  if (mbps >= 1e6) return `${figure(mbps / 1e6)} Tbit/s`;
  return mbps >= 1e3 ? `${figure(mbps / 1e3)} Gbit/s` : `${figure(mbps)} Mbit/s`;
}

function span(seconds) {
  if (seconds >= 7200) return `${figure(seconds / 3600)} h`;
  return seconds >= 120 ? `${figure(seconds / 60)} min` : `${figure(seconds)} s`;
}

function counted(count, thing, things = `${thing}s`) {
  return `${count.toLocaleString("en")} ${count === 1 ? thing : things}`;
}

function clamp(value, low, high) {
  return Math.min(high, Math.max(low, value));
}

// Math.max(...values) overflows the stack on a large network.
function largest(values) {
  return values.reduce((most, value) => Math.max(most, value), -Infinity);
}

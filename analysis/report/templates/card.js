// A row that stands out among a card's.
function strongRow(row) {
  return Object.assign(row, { isStrong: true });
}

// The figures of a link or a node. Each row is a title and its cells, and a cell that is alone is
// for both directions. `buttons` follow the table.
function showCard(card, { title, header, rows, buttons = [] }, point, isAbove) {
  const GAP = 16;
  function row(texts) {
    const [name, ...cells] = texts;
    const made = element("tr", element("th", name), ...cells.map((cell) => element("td", cell)));
    if (header && texts.length < header.length) made.lastChild.colSpan = header.length - cells.length;
    made.classList.toggle("strong", Boolean(texts.isStrong));
    return made;
  }
  const table = element("table", element("tbody", ...rows.map(row)));
  if (header) table.prepend(element("thead", row(header)));
  card.replaceChildren(...(title === undefined ? [] : [element("b", title)]), table, element("menu", ...buttons));

  // On the other side of the point if it does not fit on the first, and never outside the frame.
  function beside(place, length, whole, isBefore) {
    const starts = [place + GAP, place - GAP - length];
    if (isBefore) starts.reverse();
    const fits = (start) => start >= 0 && start + length <= whole;
    return Math.round(starts.find(fits) ?? Math.max(0, Math.min(starts[0], whole - length)));
  }
  const frame = card.parentElement;
  const x = beside(point[0], card.offsetWidth, frame.offsetWidth, false);
  const y = beside(point[1], card.offsetHeight, frame.offsetHeight, isAbove);
  card.style.translate = `${x}px ${y}px`;
}

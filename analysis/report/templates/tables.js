"use strict";
// A header sticks to whatever scrolls around it. A table that fits the page's width needs no box
// of its own to scroll in, and its header then sticks to the top of the window.
for (const box of document.querySelectorAll(".scroll")) {
  const fit = () => box.classList.toggle("fits", box.firstElementChild.offsetWidth <= box.clientWidth);
  new ResizeObserver(() => requestAnimationFrame(fit)).observe(box);
}

"""What the tests of the map and of the replay share."""

import itertools

import analysis
from analysis.folder.manifest import RunKey
from analysis.folder.writer import ResultsWriter

_FRAMES = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
_BOXES = """svg => [...svg.querySelectorAll("text")].map(text => {
    const box = text.getBoundingClientRect();
    return [text.textContent, box.left, box.top, box.right, box.bottom];
})"""
_SHAPES = """(svg, kind) => [...svg.querySelectorAll(kind)].flatMap(path => {
    const box = svg.getBoundingClientRect();
    const starts = path.getAttribute("d").matchAll(/M(-?[0-9.]+) (-?[0-9.]+)/g);
    return [...starts].map(([, x, y]) => [box.left + Number(x), box.top + Number(y)]);
})"""
_IN_WINDOW = """card => [card, ...card.querySelectorAll("td")].every(part => {
    const {left, top, right, bottom} = part.getBoundingClientRect();
    return left >= 0 && top >= 0 && right <= innerWidth && bottom <= innerHeight + 1;
}) && document.documentElement.scrollWidth <= innerWidth"""
PHONE = {"viewport": {"width": 390, "height": 664}, "has_touch": True}


def stored(folder, described, write):
    """One replication, where `write(policy, folder)` makes each run."""
    with ResultsWriter(folder, described) as writer:
        for policy in described.policies:
            write(policy, scratch := writer.scratch())
            writer.commit(RunKey(0, policy, 0), scratch)
        writer.finish()
    return analysis.load(folder)


class View:
    """The drawing inside a part of the page. Points are in pixels of the window."""

    def __init__(self, part):
        self.page, self.part, self.svg = part.page, part, part.locator("svg")
        self.svg.scroll_into_view_if_needed()

    def _drawn(self, script, *arguments):
        self.page.evaluate(_FRAMES)
        return self.svg.evaluate(script, *arguments)

    def shapes(self, kind):
        """Where each line starts, or the middle of each mark."""
        return self._drawn(_SHAPES, kind)

    def fills(self):
        """The colours of the arrows, the most important last."""
        script = (
            "svg => [...svg.querySelectorAll('.arrows [fill]')].map(p => p.getAttribute('fill'))"
        )
        return self._drawn(script)

    def outlined(self):
        """How many arrows are."""
        return len(self.shapes(".arrows .outlined"))

    def middle(self):
        box = self.svg.bounding_box()
        return [box["x"] + box["width"] / 2, box["y"] + box["height"] / 2]

    def card_is_in_the_window(self):
        """With all its cells, and without widening the page."""
        self.page.evaluate(_FRAMES)
        return self.part.locator(".card").evaluate(_IN_WINDOW)

    def labels(self):
        """It also checks that none touches another."""
        boxes = self._drawn(_BOXES)
        for (one, left, top, right, bottom), (other, *box) in itertools.combinations(boxes, 2):
            apart = right <= box[0] or box[2] <= left or bottom <= box[1] or box[3] <= top
            assert apart, (one, other)
        return [text for text, *_ in boxes]

    def card(self, point=None):
        """Its lines, with a bar between cells."""
        if point is not None:
            self.page.mouse.move(*point)
        self.page.evaluate(_FRAMES)
        text = self.part.locator(".card").inner_text()
        return [line.replace("\t", " | ") for line in text.splitlines() if line]

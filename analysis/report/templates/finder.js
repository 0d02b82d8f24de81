// The box in which a node's name is typed, to go to it.
function followFinder(find, view) {
  const { names } = view.network;
  const simplified = (name) => name.trim().replace(/\s+/g, " ").toLowerCase();
  function suggestNames() {
    for (const name of names) find.list.append(new Option("", name));
  }

  // The closest match counts, so that "r1" is not found in "R10". It says whether there is one.
  function findNode() {
    const wanted = simplified(find.value);
    const tests = [
      (name) => name === find.value,
      (name) => simplified(name) === wanted,
      (name) => simplified(name).startsWith(wanted),
      (name) => simplified(name).includes(wanted),
    ];
    const node = tests.map((test) => names.findIndex(test)).find((place) => place >= 0);
    find.setCustomValidity(node === undefined ? "No node on the map has this name." : "");
    const isFound = find.reportValidity() && wanted !== "";
    if (isFound) view.goTo({ node });
    else view.choose(null);
    return isFound;
  }

  find.addEventListener("focus", suggestNames, { once: true });
  find.addEventListener("input", () => find.setCustomValidity(""));
  find.addEventListener("change", findNode);
  // The map takes the keys, so that + zooms in on the node and is not typed after its name.
  find.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && !event.isComposing && findNode()) view.focus();
  });
}

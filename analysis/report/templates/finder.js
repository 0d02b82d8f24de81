// The box in which a node's name is typed, to go to it.
function followFinder(find, view) {
  const { names } = view.network;
  function suggestNames() {
    for (const name of names) find.list.append(new Option("", name));
  }
  function findNode() {
    const wanted = find.value.toLowerCase();
    const tests = [(name) => name === find.value, (name) => name.toLowerCase().includes(wanted)];
    const node = tests.map((test) => names.findIndex(test)).find((place) => place >= 0);
    find.setCustomValidity(node === undefined ? "No node on the map has this name." : "");
    if (!find.reportValidity() || !wanted) view.choose(null);
    else view.goTo(node);
  }
  find.addEventListener("focus", suggestNames, { once: true });
  find.addEventListener("input", () => find.setCustomValidity(""));
  find.addEventListener("change", findNode);
}

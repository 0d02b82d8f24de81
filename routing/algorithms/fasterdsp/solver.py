import numpy as np

from routing.algorithms.fasterdsp.bunches import COMPLETING, SCREENED, Forest, new_forest
from routing.algorithms.fasterdsp.selection import COVERED, SIZE, Selection
from routing.algorithms.fasterdsp.workspace import (
    CALL_STEPS,
    Workspace,
    require_affordable,
    sweep_steps,
)
from routing.arrays import Ints
from routing.instance import Answer, Instance
from routing.kernels.nearest import grow_nearest
from routing.kernels.shaping import shape_tree

_MOST_COMPLETING_STEPS = 50_000_000


def solve(instance: Instance, level: int) -> Answer:
    """The cheapest of the trees of levels 1 to `level`.

    For k receivers, level 2 and up cost at most sqrt(8k) - 0.4494 ln k times the optimum, on any
    directed costs. Level l takes O((nk)^l) time at worst, and O(nkl) memory.

    Departures from the paper, none of which weakens the guarantee:

    - Only distances to the receivers are kept, not those between all pairs.
    - The paper does not specify level 2's forest. Here a candidate subtree is extended to all
      receivers, in the first round and whenever it has the least density so far, and the cheapest
      tree that is met is kept.
    - Where that would take over `_MOST_COMPLETING_STEPS`, only junctions whose direct paths beat
      the best density so far are tried, and `stats["screened"]` is set.
    - A junction more than 256 hops from the tree, and more hops than `tm`'s tree has arcs, is tried
      only if its last arc leads nearer to some unconnected receiver. So a long path that leads
      away from the receivers takes linear time. `charikar` does the same.
    """
    graph, count = instance.graph, len(instance.terminals)
    nearest, work = grow_nearest(graph.arcs, instance.cost, instance.root, instance.terminals)
    level = min(level, count)
    if level == 1:
        return Answer(nearest, work)

    steps = count * sweep_steps(instance, len(nearest)) / 4
    rule = COMPLETING if steps <= _MOST_COMPLETING_STEPS else SCREENED
    if rule == SCREENED:
        steps = count * sweep_steps(instance, 2)
    if level > 2:  # The top level needs one tree, not a forest, and that takes few rounds.
        steps = (steps + CALL_STEPS) / min(count, 8)
    growth = graph.node_count * count
    require_affordable(f"fasterdsp level {level}", instance, steps, growth, level - 2)

    forests = _Forests(instance, len(nearest), rule)
    trees = [nearest, *(forests.whole_tree(each) for each in range(2, level + 1))]
    best = min(trees, key=lambda arcs: _pruned_cost(instance, arcs))
    return Answer(best, work + forests.work, stats={"screened": rule == SCREENED})


def _pruned_cost(instance: Instance, arcs: Ints) -> float:
    graph, root, terminals = instance.graph, instance.root, instance.terminals
    return shape_tree(graph.arcs, instance.cost, graph.delay, root, terminals, arcs)[2]


class _Forests(Workspace):
    """The paper's Tables 1 and 2. Terminals are counted from the root, not from H."""

    def __init__(self, instance: Instance, bunch_size: int, rule: int) -> None:
        super().__init__(instance, bunch_size)
        self._rule = rule

    def whole_tree(self, level: int) -> Ints:
        forest, count = self._new_forest(), len(self.instance.terminals)
        self._fill(forest, self.root_alone(), level, count, only_goal=True)
        return forest.arcs[count, : forest.size[count]].copy()

    def _new_forest(self) -> Forest:
        return new_forest(*self.table.distance.shape)

    def _fill(
        self, forest: Forest, start: Selection, level: int, goal: int, only_goal: bool = False
    ) -> None:
        """FasterDSPForest: improve `forest` by trees that extend `start` up to `goal` terminals."""
        pending = [(start, goal)]
        while pending:
            tree, goal = pending.pop()
            covered = int(tree.tally[COVERED])
            depth = min(level, goal - covered)
            if depth <= 2:
                self.add_bunches(tree, goal, self._rule, forest)
                continue
            firsts = self._first_junctions(tree, depth, goal)
            for count in np.flatnonzero(firsts.cost < forest.cost).tolist():
                _keep(forest, count, firsts.cost[count], firsts.arcs[count, : firsts.size[count]])
            groups = _groups(firsts, covered, tree.cost[0], goal)
            for count, last in groups[-1:] if only_goal else groups:
                if count < last:
                    arcs = firsts.arcs[count, : firsts.size[count]]
                    pending.append((self.selection_of(arcs), last))

    def _first_junctions(self, tree: Selection, level: int, goal: int) -> Forest:
        """FasterDSPVertices: the best trees made of one more junction and a lower level's tree."""
        forest = self._new_forest()
        for extended in self.extensions(tree):
            count, cost = extended.tally[COVERED], extended.cost[0]
            if cost < forest.cost[count]:
                _keep(forest, count, cost, extended.arcs[: extended.tally[SIZE]])
            self._fill(forest, extended, level - 1, goal)
        return forest


def _keep(forest: Forest, count: int, cost: float, arcs: Ints) -> None:
    forest.cost[count], forest.size[count] = cost, len(arcs)
    forest.arcs[count, : len(arcs)] = arcs


def _groups(forest: Forest, covered: int, paid: float, goal: int) -> list[tuple[int, int]]:
    """(count, last): the forest's tree of `count` terminals is the least dense start for every
    goal from `count` to `last`."""
    counts, least = [], np.inf
    for count in range(covered + 1, goal + 1):
        density = (forest.cost[count] - paid) / (count - covered)
        if density < least:
            counts.append(count)
            least = density
    lasts = [following - 1 for following in counts[1:]] + [goal]
    return list(zip(counts, lasts, strict=False))

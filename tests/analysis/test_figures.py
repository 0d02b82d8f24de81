import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

from analysis.figures.network import NetworkMap
from analysis.figures.style import policy_looks, save_figure
from simnet.errors import InputError


def drawn(graph, position=None, geographic=False):
    graph = nx.convert_node_labels_to_integers(graph)
    arcs = np.array([arc[:2] for arc in graph.to_directed().edges], dtype=np.int64).reshape(-1, 2)
    return NetworkMap.of(list(map(str, graph)), *arcs.T, position, geographic)


@pytest.mark.parametrize(
    "graph",
    [nx.empty_graph(1), nx.path_graph(2), nx.empty_graph(5), nx.star_graph(400)],
    ids=["one node", "one link", "no links", "star"],
)
def test_every_node_gets_a_place_of_its_own(graph):
    xy = drawn(graph).xy
    assert ((xy >= 0) & (xy <= 1)).all()
    assert len(np.unique(xy.round(7), axis=0)) == len(graph)


@pytest.mark.parametrize("side", [8, 60])
def test_a_laid_out_grid_keeps_neighbours_near(side):
    ends = drawn(nx.grid_2d_graph(side, side)).segments()
    assert np.hypot(*(ends[:, 0] - ends[:, 1]).T).max() < 4 / side


def test_known_positions_are_kept_and_the_others_go_near_their_neighbours():
    xy = drawn(nx.path_graph(3), np.array([[0, 0], [np.nan, np.nan], [40, 30]])).xy
    assert xy[[0, 2]].tolist() == [[0, 0], [1, 0.75]]
    assert xy[1] == pytest.approx([0.5, 0.375], abs=0.04)


def test_a_map_is_not_torn_at_the_date_line():
    xy = drawn(nx.path_graph(3), np.array([[170.0, 0], [179, 0], [-170, 0]]), geographic=True).xy
    assert xy[:, 0] == pytest.approx([0, 0.45, 1])


def test_parallel_links_lie_apart_with_their_directions_together():
    network = drawn(nx.MultiGraph([(0, 1), (0, 1), (0, 1)]))
    heights = network.segments()[:, 0, 1]
    assert len(set(heights)) == 3
    assert heights[network.tail == 0].tolist() == heights[network.tail == 1].tolist()


def test_fourteen_policies_have_fourteen_colours():
    assert len({look.colour for look in policy_looks(list("abcdefghijklmn")).values()}) == 14


@pytest.mark.parametrize("name", ["plot.docx", "absent/plot.png"])
def test_a_bad_file_name_gets_a_clear_error(tmp_path, name):
    with pytest.raises(InputError, match="plot"):
        save_figure(Figure(), tmp_path / name)
    assert not list(tmp_path.iterdir())

import json
from pathlib import Path

from hypothesis import assume, given

import routing
from simnet.network.describing import describe
from simnet.network.settings import NetworkSettings
from simnet.randomness import RandomStreams
from tests.routing.oracle import optimum, requests


def described(simnet, *arguments):
    result = simnet("topology", *arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_the_facts_of_a_small_file(simnet):
    Path("links.csv").write_text("from,to,cost\na,b,1\nb,a,3\nb,c,1\nc,a,1\nc,a,9\nx,y,1\n")
    facts = described(simnet, "links.csv")
    assert [facts[key] for key in ("nodes", "links", "arcs", "components")] == [5, 5, 10, 2]
    assert facts["degree"] == {"min": 1, "median": 2, "max": 3}
    assert (facts["asymmetry"], facts["treewidth_bound"], facts["halin"]) == (3, 2, False)
    assert facts["guarantees"].keys() == {"exact", "halin", "tm"}
    assert facts["guarantees"]["tm"] == "at most 6 times the optimum"
    text = simnet("topology", "links.csv").stdout
    assert len(facts["assumptions"]) == 4
    assert "an entry for each direction: 1" in facts["assumptions"][0]
    assert all(assumption in text for assumption in facts["assumptions"])


def test_a_one_way_link_voids_the_ratios(simnet):
    Path("links.csv").write_text("from,to,one_way\na,b,true\n")
    facts = described(simnet, "links.csv")
    assert facts["asymmetry"] is None
    assert facts["guarantees"].keys() == {"exact", "halin"}


def test_generators_scenarios_and_settings(simnet):
    assert described(simnet, '{ kind = "halin", nodes = 30 }')["halin"]
    Path("s.toml").write_text('[network]\ntopology = { kind = "grid", rows = 5, columns = 5 }\n')
    facts = described(simnet, "s.toml", "--set", "capacity=1 MB/s")
    assert facts["capacity_mbps"]["max"] == 8
    assert facts["guarantees"].keys() == {"exact", "factoring", "kmb", "tm"}


def test_named_networks_are_listed_and_drawn(simnet):
    assert simnet("topology", "--list", "geant2012").stdout == "topozoo/Geant2012\n"
    assert simnet("topology", "sndlib/polska", "--plot", "map.svg").exit_code == 0
    assert "<svg" in Path("map.svg").read_text()


def test_bad_input_gets_status_2_and_one_line(simnet):
    Path("page.gml").write_text("<!DOCTYPE html><html></html>")
    for arguments, cause in [
        (["page.gml"], "HTML page"),
        (["sndlib/polska", "--set", "capcity=1 Gbps"], "did you mean 'capacity'"),
        ([], "--list"),
    ]:
        result = simnet("topology", *arguments)
        assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
        assert cause in result.stderr


@given(requests())
def test_tm_keeps_the_ratio_that_is_promised(request):
    graph, source, receivers, _ = request
    links = [(tail, head, arc["weight"]) for tail, head, arc in graph.edges(data=True)]
    graph.add_weighted_edges_from([(head, tail, 3 * cost) for tail, head, cost in links], delay=0)
    network = NetworkSettings(topology=graph).load(Path()).build(RandomStreams(1, 0))
    promise, best = describe(network).guarantees.get("tm"), optimum(graph, source, receivers)
    assume(promise is not None and best is not None)
    ratio = float(promise.split()[2])
    assert routing.solve(graph, source, receivers, "tm").cost <= ratio * best + 1e-9

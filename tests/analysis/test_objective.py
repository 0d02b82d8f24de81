"""What the verdict says of the fullest link, for figures that the test sets."""

import pytest

import scenarios
from analysis.folder.results import Results
from routing.errors import InputError
from tests.analysis.made_up import in_memory, manifest, said


def verdict(objective=None, **policies):
    twice = {p: {column: [x] * 2 for column, x in own.items()} for p, own in policies.items()}
    described = manifest(list(policies), scenario={"seed": 1, "objective": objective})
    return " ".join(said(Results(None, described, in_memory(**twice).runs)))


CHEAP = {"cost_per_delivered": 1.0, "utilization_peak": 0.72}
ROOMY = {"cost_per_delivered": 1.02, "utilization_peak": 0.4}


def test_the_objective_decides_between_policies_that_serve_equally_well():
    told = verdict("utilization_peak", a=CHEAP, b=ROOMY)
    assert told.startswith("Run b.") and "the fullest link is 40% instead of 72%" in told
    assert "set objective" not in told


def test_it_does_not_outweigh_service():
    refusing = ROOMY | {"not_served": 0.3, "blocking": 0.3}
    assert verdict("utilization_peak", a=CHEAP, b=refusing).startswith("Keep the baseline a")
    assert "more room" not in verdict(a=CHEAP, b=refusing)


def test_without_an_objective_a_clearly_lower_peak_is_named():
    told = verdict(a=CHEAP, b=ROOMY)
    assert told.startswith("Keep the baseline a")
    assert "leaves more room than a: the fullest link is 40% instead of 72%" in told
    assert "more room" not in verdict(a=CHEAP, b=ROOMY | {"utilization_peak": 0.7})


def test_the_chosen_policys_peak_is_set_beside_the_proven_least():
    sampled = {"utilization_sampled": 0.36, "utilization_floor": 0.28}
    other = {"utilization_sampled": 0.7, "utilization_floor": 0.3}
    told = verdict("utilization_peak", a=CHEAP | other, b=ROOMY | sampled)
    assert "under b is at 36%, and no routing gets it below 28% for the same viewers" in told
    assert "28%, which is proven" in verdict(a=CHEAP | sampled | {"utilization_sampled": 0.28})


def test_an_unknown_objective_is_refused():
    with pytest.raises(InputError, match="did you mean 'utilization_peak'"):
        scenarios.load("cdn", settings={"objective": "utilisation_peak"})

"""On random results, the verdict's sentences, its marks and its tables say the same thing."""

import re
from collections import Counter
from itertools import product

import numpy as np
import pytest
from scipy import stats

from analysis.paper.latex import latex_table
from analysis.report.overview import comparison_table
from analysis.statistics.wording import plain
from analysis.verdict.judging import Judgements
from analysis.verdict.sentences import verdict
from analysis.verdict.table import verdict_table
from tests.analysis.made_up import manifest, sweep, swept

COST = "cost_per_delivered"
# By column of the table: the summary's, its scale, the noun and the words of a price, and the
# levels that policies have. These lie close to the margins, where ties do not carry over.
FIGURES = {
    "Not served": ("not_served", 100, "the share not served", "more not served"),
    "Outage": ("outage_s", 1, "outage", "more outage"),
    "Protected": ("protected_share", 100, "the share protected", "less protection"),
    "Cost": (COST, 1, "cost", "more cost"),
    "Fullest link": ("utilization_peak", 100, "the fullest link", "more on the fullest link"),
    "Worst delay": ("delay_ms_max", 1, "the worst delay", "more worst-case delay"),
    "Reroutes": ("reroutes", 1, "the number of reroutes", "more reroutes per run"),
}
LEVELS = {
    "not_served": [0.1, 0.107, 0.114, 0.2],
    "outage_s": [100, 101.5, 103, 170],
    "protected_share": [0.58, 0.587, 0.594, 0.7],
    COST: [10, 10.08, 10.16, 12],
    "utilization_peak": [0.4, 0.403, 0.406, 0.7],
    "delay_ms_max": [20, 20.5, 21.5, 30],
    "reroutes": [0, 100, 104, 300],
}
NETWORKS, VIEWERS = swept("network.topology", ["x", "y", "z"]), swept("workload.viewers", [5, 9])
SWEEPS = {"one": [], "networks": [NETWORKS], "settings": [VIEWERS], "both": [VIEWERS, NETWORKS]}


def random_results(seed, keys):
    rng = np.random.default_rng(seed)
    policies = ["p0", "p1", "p2", "mine"][-rng.integers(2, 5) :]
    scenario = {"policies": [{"name": "idea", "label": "mine"}]}
    scenario["objective"] = rng.choice([None, None, "utilization_peak"])
    described = manifest(
        policies,
        replications=int(rng.choice([2, 5])),
        sweep=keys,
        scenario=scenario,
        plugins={"idea": "0"},
    )
    columns = [column for column in LEVELS if column == COST or rng.random() < 0.6]
    noise, drift = rng.choice([1e-4, 0.003, 0.05]), rng.choice([0, 0.01, 0.1])
    levels = {key: rng.choice(LEVELS[key[1]]) for key in product(policies, columns)}
    shifts = {(key, at): 1 + drift * rng.normal() for key in levels for at in range(6)}

    def summary(run):
        own = [(run.policy, column) for column in columns]
        means = {key[1]: levels[key] * shifts[key, run.point] for key in own}
        return {column: float(mean * (1 + noise * rng.normal())) for column, mean in means.items()}

    return sweep(described, summary)


def samples(results, policy, column):
    return np.array([run.summary[column] for run in results.runs if run.key.policy == policy])


def is_worse(reading):
    return reading.mark == (-1 if reading.more_is_better else 1)


def check_readings(results, rows):
    """At one setting, against the runs themselves."""
    baseline = results.manifest.baseline
    for title, (column, scale, *_) in FIGURES.items():
        for policy, reading in rows.get(title, {}).items():
            ours, theirs = (samples(results, each, column) for each in (policy, baseline))
            assert float(reading.value) == pytest.approx(scale * ours.mean(), rel=0.005)
            if reading.mark:
                assert stats.ttest_rel(ours, theirs).pvalue < 0.05
                assert reading.mark * (ours.mean() - theirs.mean()) > 0.009 * theirs.mean()


def check_price(text, rows, chosen, rival, is_one_answer):
    """Against the baseline, a price is what the table marks as worse."""
    price = re.search(r"[Tt]he price is (.*?)\.( |$)", text)
    for title, (*_, words) in FIGURES.items():
        is_told = bool(price) and words in price[1]
        reading = rows.get(title, {}).get(chosen if rival is None else rival)
        if reading is None:
            assert not is_told
            continue
        is_marked = (
            is_worse(reading) if rival is None else bool(reading.mark) and not is_worse(reading)
        )
        assert is_told == is_marked if is_one_answer else is_told >= is_marked
    assert not (price and "no clear price" in text)


def check_gains(text, rows, chosen):
    """The figure that is called lower than the baseline's has a change below zero."""
    gains = re.search(r"Compared with the baseline \w+, (.*?)\.( |$)", text)[1]
    for title, (_, _, noun, _) in FIGURES.items():
        if told := re.search(rf"{noun} is ([\d.]+)(?:%| percentage points) (lower|higher)", gains):
            reading = rows[title][chosen]
            assert reading.mark == (-1 if told[2] == "lower" else 1)
            if reading.change.strip("†").endswith("%") == ("%" in told[0]):
                assert reading.change.strip("+-%†") == told[1]


def check_ties(results, text, chosen):
    for others, margins in re.findall(r"(?:which|It) ties with (.*?) \(within (.*?)\)", text):
        assert margins.endswith(("1% on cost", "costs are not compared"))
        for other in re.findall(r"p\d|mine", others) if margins.endswith("cost") else ():
            low, high = sorted(samples(results, p, COST).mean() for p in (chosen, other))
            assert high <= 1.01 * low


@pytest.mark.parametrize("shape", SWEEPS)
def test_no_verdict_contradicts_its_own_table(shape):
    seen = Counter()
    for seed in range(300 if shape == "one" else 60):
        results = random_results(seed, SWEEPS[shape])
        judgements = Judgements(results)
        text, shown = plain(" ".join(verdict(judgements))), verdict_table(judgements)
        assert shown.policies == results.manifest.policies
        rows = {
            heading.partition(" (")[0]: dict(zip(shown.policies, readings, strict=True))
            for heading, readings in shown.columns.items()
        }
        is_one_answer = shape in ("one", "networks")
        seen.update(re.findall(r"^Run|^Keep|too early|passed over|choice changes|price is", text))
        if shape == "one":
            check_readings(results, rows)
            own = comparison_table(judgements.main.at, judgements.measures, "")
            for heading, readings in shown.columns.items():
                cells = [
                    row[own.header.index(heading)] for row in own.rows if heading in own.header
                ]
                assert [c.sign for c in cells] == [r.mark for r in readings][: len(cells)]
        if is_one_answer:
            marks = sum(bool(r.mark) for column in shown.columns.values() for r in column)
            assert latex_table(results).partition(r"\bottomrule")[0].count("{*}") == marks
        if not (headline := re.match(r"(Run|Keep the baseline) (\w+)", text)):
            continue
        chosen = headline[2]
        behind = re.search(r"plug-in mine [^.;]*(?<!may be )is behind", text)
        ahead = re.search(rf"plug-in mine [^.;]*is ahead of (\w+, )*(\w+ and )?{chosen}", text)
        assert not (behind if chosen == "mine" else ahead), text
        assert not re.search(r"(It|which|and) is behind", text.partition("plug-in")[0]), text
        if shape == "one":
            check_ties(results, text, chosen)
        if headline[1] == "Run":
            check_price(text, rows, chosen, None, is_one_answer)
            if is_one_answer:
                check_gains(text, rows, chosen)
        elif rival := re.search(r"the runner-up (\w+)", text):
            check_price(text, rows, chosen, rival[1], is_one_answer)
    wanted = {"Run", "Keep", "too early", "price is"}
    assert seen.keys() >= wanted | {"one": {"passed over"}, "settings": {"choice changes"}}.get(
        shape, set()
    )

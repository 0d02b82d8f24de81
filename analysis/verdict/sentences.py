"""The verdict: any overload, then the choice, its gain and price, and where plug-ins stand."""

from collections.abc import Iterator, Sequence

from analysis.statistics import metrics
from analysis.statistics.wording import joined, name, percent, rough, rough_percent
from analysis.verdict import across_settings, one_answer
from analysis.verdict.clauses import WORTH_TELLING, setting_words
from analysis.verdict.criteria import Figure
from analysis.verdict.judging import Judgements
from analysis.verdict.overload import overload_sentence, overloaded_settings, peak_of
from analysis.verdict.peak import peak_sentences

_MOST_PLUGINS = 3


def verdict(judgements: Judgements) -> list[str]:
    judged, *others = judgements.answers
    wording = across_settings if others else one_answer
    if not judgements.manifest.has_workload:
        return list(filter(None, [_sentence(_overload(judgements)), _without_workload(judgements)]))
    if not judged.delivers:
        first, *rest = _nothing_delivered(judgements)
    elif len(judged.policies) == 1:
        first, *rest = _alone(judgements)
    else:
        first, *rest = wording.choice(judgements)
        plugins = [p for p in judgements.manifest.plugin_labels if p in judged.policies]
        rest += [wording.standing(judgements, plugin) for plugin in plugins[:_MOST_PLUGINS]]
        if more := len(plugins[_MOST_PLUGINS:]):
            rest.append(f"the table has {more} more of your own")
    if judged.delivers and not others:
        found = judgements.recommended
        rest += peak_sentences(judged, found.policy if found else judged.policies[0])
    if judged.setting and not others and (judged.delivers or _some_deliver(judgements)):
        first = f"with {setting_words(judgements.manifest, judged.setting)}, {first}"
    sentences = filter(None, (_overload(judgements), first, *rest))
    return list(map(_sentence, sentences))


def _sentence(text: str) -> str:
    return text and f"{text[:1].upper()}{text[1:]}".removesuffix(".") + "."


def _without_workload(judgements: Judgements) -> str:
    runs = (run for each in judgements.settings for run in each.at.all_runs)
    worst = max(runs, key=peak_of)
    setting = judgements.manifest.in_words(worst.key.point)
    return (
        f"With no workload, the fullest link peaks at {percent(peak_of(worst))}"
        f"{f', with {setting}' if setting else ''}."
    )


def _some_deliver(judgements: Judgements) -> bool:
    return any(each.delivers for each in judgements.every)


def _overload(judgements: Judgements) -> str:
    manifest, points = judgements.manifest, [each.at for each in judgements.settings]
    if len(points) > 1:
        return overloaded_settings(manifest, points, "setting")
    if (overload := overload_sentence(points[0])) and manifest.sweep:
        return f"with {setting_words(manifest, manifest.setting(points[0].point))}, {overload}"
    return overload


def _nothing_delivered(judgements: Judgements) -> Iterator[str]:
    yield "nobody got a stream inside the measured window"
    causes = (cause for each in judgements.every for cause in each.at.causes())
    if named := list(dict.fromkeys(causes)):
        yield f"the cause is {joined(named)}"


def _alone(judgements: Judgements) -> Iterator[str]:
    """A single policy's own figures; over a sweep, the lowest and the highest of each."""
    judged, *others = settings = judgements.settings
    at, (policy,) = judged.at, judged.policies
    if others:
        figures = [figure for each in settings for figure in each.figures_to_show]
        facts = [
            f"{noun} is {_spread([each for each in figures if each.noun == noun], policy)}"
            for noun in dict.fromkeys(figure.noun for figure in figures)
        ]
        yield f"under {name(policy)}, over {len(settings)} settings, {joined(facts)}"
        return
    facts = [f"{each.noun} is {each.amount(each.means[policy])}" for each in judged.figures_to_show]
    facts = [judged.load.fact(policy)] if judged.load else list(dict.fromkeys(facts))
    yield f"under {name(policy)}, {joined(facts)}"
    share = at.ratio(policy, "cost_rate", "unicast_cost_rate")
    if share and WORTH_TELLING.separates(share.mean, 1) and not at.overloads(policy):
        yield f"it costs {rough_percent(1 - share.mean)} less than unicast"
    if setup := at.means(metrics.SETUP.column).get(policy):
        yield f"a new branch takes {rough(setup)} ms to set up"


def _spread(figures: Sequence[Figure], policy: str) -> str:
    """From the lowest of the policy's means to the highest. A unit that both share is told once."""
    ordered = sorted(figures, key=lambda figure: figure.means[policy])
    low, high = (each.amount(each.means[policy]) for each in (ordered[0], ordered[-1]))
    return low if low == high else f"{low.removesuffix(high.lstrip('0123456789.,'))} to {high}"

"""The sentences that choose between policies: which to run, what it gains, and at what price."""

from collections.abc import Iterator, Sequence
from itertools import product
from statistics import mode

from analysis.statistics import metrics
from analysis.statistics.comparison import NOT_SERVED
from analysis.statistics.wording import (
    apart,
    at_most,
    counted,
    joined,
    joined_clauses,
    name,
    percent,
)
from analysis.verdict import sweeps
from analysis.verdict.judgement import Judgement
from analysis.verdict.judging import Judgements, Recommendation
from analysis.verdict.networks import NetworksJudgement
from analysis.verdict.phrases import contrast, names, price, standing, with_setting

_MOST_PLUGINS, _MOST_GAINS = 3, 2
_ONE_DRAW = "that may be chance: run five or more"


def choice_sentences(judgements: Judgements) -> Iterator[str]:
    found = judgements.recommended
    for judged in judgements.answers:
        for policy in judged.policies:
            if not judged.findings(policy, judged.baseline):
                two = names([judged.baseline, policy])
                yield f"it is too early to choose: {two} have finished no replication in common"
                return
    if pair := _open_pair(judgements.answers):
        yield from _too_early(judgements, *pair)
    elif found:
        yield from _one_choice(judgements, found)
    else:
        yield from _changing_choice(judgements)
    yield from _plugins(judgements)


def _one_choice(judgements: Judgements, found: Recommendation) -> Iterator[str]:
    answers, judged, policy = judgements.answers, judgements.answers[0], found.policy
    rival = _rival(answers, policy)
    if any(each.at.is_one_draw for each in answers):
        how = "best" if all(each.best_or_tied == [policy] for each in answers) else "best or tied"
        yield f"in this one replication {name(policy)} did {how}, but {_ONE_DRAW}"
    else:
        told = (
            f"keep {_title(judged, policy)}" if policy == judged.baseline else f"run {name(policy)}"
        )
        if found.others:
            clauses = [*standing(answers, policy, found.others), found.reason]
            told += f", which {joined_clauses(list(filter(None, clauses)))}"
        yield told + _shortcomings(judgements, [policy])
    yield sweeps.where_best(judgements, policy, "it")
    if rival is None:
        others = [each for each in _fair_rivals(answers, policy) if each not in found.others]
        if others:
            yield f"it {joined_clauses(standing(answers, policy, others))}"
    else:
        title = "the runner-up " * (policy == judged.baseline) + _title(judged, rival)
        # The sentence on an overload has the worst replication's figures, and these are means.
        mean = " on average" * (judged.at.occurs("overload_s") and judged.at.varies())
        yield f"compared{mean} with {title}, {contrast(answers, policy, rival)}"
        yield from price(answers, policy, rival)
    yield from _losses_on_networks(judgements, policy, rival)
    yield from _passed_over(answers, policy)


def _losses_on_networks(judgements: Judgements, policy: str, rival: str | None) -> list[str]:
    """The first hidden loss on each figure."""
    pooled = [each for each in judgements.answers if isinstance(each, NetworksJudgement)]
    told: dict[str, str] = {}
    for judged, other in product(pooled, [rival] if rival else judgements.answers[0].policies):
        for network, found in judged.hidden_losses(policy, other):
            where = with_setting(judgements.manifest.words_for(network.setting))
            loss = f"{found.measure.noun} is {network.describe(found)}"
            told.setdefault(
                found.measure.column, f"{where} alone, compared with {name(other)}, {loss}"
            )
    return list(told.values())[:_MOST_GAINS]


def _title(judged: Judgement, policy: str) -> str:
    return "the baseline " * (policy == judged.at.baseline) + name(policy)


def _rival(answers: Sequence[Judgement], policy: str) -> str | None:
    """The baseline, or else the runner-up. None where the baseline only ties."""
    judged, *others = answers
    if policy != judged.baseline:
        return judged.baseline
    if not others:
        return judged.choice.rival
    near = [other for each in answers for other in [each.choice.rival, *each.choice.tied]]
    return max(_fair_rivals(answers, policy), key=near.count, default=None)


def _open_pair(answers: Sequence[Judgement]) -> tuple[str, str] | None:
    """The two between which chance leaves the choice open, unless some setting settles it."""
    baseline = answers[0].baseline
    pairs = [(e.choice.chosen[0], e.choice.rival or baseline) for e in answers if e.is_too_early]
    challenges = [
        pair
        for pair in pairs
        if pair[0] != baseline and all(pair[0] in each.choice.tied for each in answers)
    ]
    is_settled = any(baseline not in each.choice.tied and not each.is_too_early for each in answers)
    if challenges and not is_settled:
        return mode(challenges)
    return mode(pairs) if len(pairs) == len(answers) else None


def _too_early(judgements: Judgements, policy: str, rival: str) -> Iterator[str]:
    judged, *others = answers = judgements.answers
    yield f"it is too early to choose between {name(policy)} and {name(rival)}"
    yield f"under {name(policy)}, {contrast(answers, policy, rival)}"
    yield sweeps.where_best(judgements, policy, name(policy))
    found = judged.choice.ground and judged.find(judged.choice.ground, policy, rival)
    if found and not others:
        yield judged.to_settle(found)
    else:
        yield f"more {'networks' if len(judged.parts) > 1 else 'replications'} may settle it"


def _changing_choice(judgements: Judgements) -> Iterator[str]:
    answers, baseline = judgements.answers, judgements.answers[0].baseline
    keys, regions = sweeps.regions(judgements)
    told = "; ".join(f"{name(region.policy)} {region.where}" for region in regions)
    if any(each.at.is_one_draw for each in answers):
        yield f"in this one replication the choice changes with {keys}: {told}"
        yield _ONE_DRAW
    else:
        though = _shortcomings(judgements, [region.policy for region in regions])
        yield f"the choice changes with {keys}: run {told}{though}"
    for policy, _, chosen_at in [each for each in regions if each.policy != baseline][:_MOST_GAINS]:
        yield (
            f"where {name(policy)} is chosen, compared with {_title(answers[0], baseline)}, "
            + "; ".join(
                [contrast(chosen_at, policy, baseline), *price(chosen_at, policy, baseline)]
            )
        )
    if doubts := sum(each.is_too_early for each in answers):
        yield f"at {doubts} of the {len(answers)} settings it is too early to choose"


def _shortcomings(judgements: Judgements, policies: Sequence[str]) -> str:
    """A clause for where even the best of these policies overloads links, or misses a target."""
    settings = [each.at for each in judgements.settings if not each.by_load]
    targets = judgements.main.at.targets

    def missed(column: str, target: float, words: str) -> str:
        shares = [min(at.means(column).get(p, 0.0) for p in policies) for at in settings]
        if not (above := [share for share in shares if share > target]):
            return ""
        # With the digits that tell it from the target.
        share = max(percent(max(above)), f"{apart(100 * max(above), 100 * target)[0]}%", key=len)
        told = words.format(f"up to {at_most(max(above))}" if len(above) > 1 else share)
        if len(judgements.settings) > 1:
            word, noun = ("at", "setting") if len(judgements.answers) > 1 else ("on", "network")
            told = f"{word} {counted(len(above), noun)} {told}"
        return f"{told} (the target is {percent(target)})"

    told = [missed(NOT_SERVED, targets.blocking, "{} of people are not served")]
    if any(all(map(at.overloads, policies)) for at in settings):
        told.insert(0, "links overload")
    elif targets.utilization:
        told.append(missed(metrics.FULLEST.column, targets.utilization, "a link is {} full"))
    return f", though {joined(list(filter(None, told)))}" if any(told) else ""


def _fair_rivals(answers: Sequence[Judgement], policy: str) -> list[str]:
    """The others, but for those that would put it out where it stays, had a third not put them out
    first: within its margins, a tie does not carry over from one pair to the next."""
    return [
        p for p in answers[0].policies if p != policy and not _is_passed_over(answers, p, policy)
    ]


def _is_passed_over(answers: Sequence[Judgement], policy: str, chosen: str) -> bool:
    found = (each.between(policy, chosen) for each in answers if chosen in each.choice.tied)
    return any(each and each.puts_rival_out for each in found)


def _passed_over(answers: Sequence[Judgement], policy: str) -> Iterator[str]:
    """Why a policy that looks better in the table is not the choice."""
    judged, *others = answers
    for other, out in () if others else judged.choice.out.items():
        if other != policy and _is_passed_over(answers, other, policy):
            reason = judged.find(out.measure, other, out.policy)
            assert reason is not None
            yield (
                f"{name(other)} is passed over: compared with {name(out.policy)}, "
                f"{out.measure.noun} is {judged.describe(reason)}"
            )
            return


def _plugins(judgements: Judgements) -> Iterator[str]:
    """Where each stands, and its figures against the best of the others."""
    answers, found = judgements.answers, judgements.recommended
    plugins = [p for p in judgements.manifest.plugin_labels if p in answers[0].policies]
    best = found.policy if found else answers[0].baseline
    for plugin in plugins[:_MOST_PLUGINS]:
        rivals = _fair_rivals(answers, plugin)
        others = [each for each in rivals if not _is_passed_over(answers, plugin, each)]
        if len(answers) > 1:
            if found and plugin == best and not _open_pair(answers):
                continue  # All that there is to say of it has been said.
            told = sweeps.where_best(judgements, plugin, f"the plug-in {name(plugin)}")
        else:
            places = standing(answers, plugin, others) or ["is in the table"]
            told = f"the plug-in {name(plugin)} {joined_clauses(places)}"
        other = best if best != plugin else next(reversed(answers[0].choice.out), None)
        is_new = {plugin, other} != {best, _rival(answers, best)}
        if is_new and other in others and any(each.between(plugin, other) for each in answers):
            told += f"; compared with {name(other)}, {contrast(answers, plugin, other)}"
        yield told
    if more := len(plugins[_MOST_PLUGINS:]):
        yield f"the table has {more} more of your own"

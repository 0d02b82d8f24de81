"""The policies side by side, as a LaTeX table. It needs only the package booktabs."""

import textwrap
import unicodedata
from collections.abc import Iterator, Sequence

from analysis.folder.results import Results
from analysis.statistics import metrics
from analysis.statistics.comparison import Comparison
from analysis.statistics.metrics import Metric
from analysis.statistics.pooling import PooledComparison
from analysis.statistics.tables import Cell, cell, replications
from analysis.statistics.wording import plain
from analysis.verdict.caveats import left_out
from analysis.verdict.changes import changes
from analysis.verdict.criteria import is_comparable
from analysis.verdict.judging import Judgements

_SPECIAL = {
    **{letter: f"\\{letter}" for letter in "_%&#${}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "±": r"$\pm$",
    "†": r"$\dagger$",
    # The braces stop ligatures such as "--", and keep a row's start from being an option of "\\".
    **{letter: f"{{{letter}}}" for letter in "-'[*"},
}
_DEFAULT_FONTS_HAVE = (
    "\N{EN DASH}\N{EM DASH}µ°·\N{MULTIPLICATION SIGN}→ßæÆœŒøØłŁ\N{LATIN SMALL LETTER DOTLESS I}"
)
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_UNFAIR = "\N{DAGGER}"

Row = tuple[str, Sequence[Cell]]
"""A policy and its cells."""


def latex_table(results: Results) -> str:
    """A tabular, with its notes below. The paper puts it in a float and gives a caption."""
    judgements = Judgements(results)
    is_summed_up = any(each.by_load or len(each.parts) > 1 for each in judgements.answers)
    headings, groups, notes = (_changes if is_summed_up else _means)(judgements)
    width = len(headings) + 1
    titles, _, units = zip(*(heading.partition(" (") for heading in headings), strict=True)
    lines = [
        r"% Needs \usepackage{booktabs}. Use it as \begin{table*}\input{comparison}\end{table*}.",
        r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}",
        rf"\begin{{tabular}}{{@{{}}l{'r' * len(headings)}@{{}}}}",
        r"\toprule",
        _line(["Policy", *map(_stacked, titles)]),
        _line(["", *(_stacked(unit.removesuffix(")")) for unit in units)]),
    ]
    for setting, rows in groups:
        lines.append(r"\midrule")
        if setting:
            lines.append(_line([rf"\multicolumn{{{width}}}{{@{{}}l}}{{\emph{{{text(setting)}}}}}"]))
        for policy, cells in rows:
            lines.append(
                _line([text(policy), *(_number(each.text) + _mark(each) for each in cells)])
            )
            if any(each.margin for each in cells):
                lines.append(
                    _line(["", *(rf"{{\scriptsize {_number(each.margin)}}}" for each in cells)])
                )
    if any(each.sign for _, rows in groups for _, cells in rows for each in cells):
        notes.append("*: clearly different from the baseline, at 95%.")
    lines += [r"\bottomrule", r"\end{tabular}\par\smallskip"]
    lines += [text(plain(note)) for note in [*notes, *left_out(judgements)]]
    return "\n".join([*lines, r"\par\endgroup", ""])


def _changes(judgements: Judgements) -> tuple[list[str], list[tuple[str, list[Row]]], list[str]]:
    """Over networks or along the load: the verdict's table, for each setting of the other keys."""
    tables = [changes(each) for each in judgements.answers]
    headings = list(dict.fromkeys(heading for table in tables for heading in table.columns))
    groups = []
    for judged, table in zip(judgements.answers, tables, strict=True):
        blank = [Cell("")] * len(table.policies)
        columns = [table.columns.get(heading, blank) for heading in headings]
        rows: list[Row] = list(zip(table.policies, zip(*columns, strict=True), strict=True))
        groups.append((judgements.manifest.words_for(judged.setting), rows))
    notes = list(dict.fromkeys(note for table in tables for note in table.notes))
    return (
        headings,
        groups,
        [*notes, "The baseline's row has its own figures. In brackets are 95% intervals."],
    )


def _means(judgements: Judgements) -> tuple[list[str], list[tuple[str, list[Row]]], list[str]]:
    """Each policy's own figures, at each setting."""
    points = [each.at for each in judgements.settings]
    shown = list(_metrics(PooledComparison.of(points)))
    groups: list[tuple[str, list[Row]]] = [
        (
            judgements.manifest.words_for(each.setting),
            [(p, [_fair_cell(each.at, p, metric) for metric in shown]) for p in each.policies],
        )
        for each in judgements.settings
    ]
    notes = [f"Means of {replications(points)} replications, with their 95% intervals."]
    if not any(at.replicated for at in points):
        notes = ["One replication gives no intervals."]
    if any(c.text.endswith(_UNFAIR) for _, rows in groups for _, cells in rows for c in cells):
        notes.append(
            f"{_UNFAIR}: not comparable with the baseline: one delivers less, or overloads."
        )
    return [metric.heading for metric in shown], groups, notes


def _metrics(at: Comparison) -> Iterator[Metric]:
    for metric in [*metrics.headline_metrics(at), metrics.BRANCHING]:
        if metric != metrics.BLOCKING and at.means(metric.column):
            yield metric


def _fair_cell(at: Comparison, policy: str, metric: Metric) -> Cell:
    found = cell(at, policy, metric)
    if is_comparable(at, policy, metric.column):
        return found
    return found._replace(text=found.text + _UNFAIR, sign=0)


def _mark(found: Cell) -> str:
    return r"\rlap{*}" if found.sign else ""


def _line(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _stacked(heading: str) -> str:
    lines = r"\\".join(map(text, textwrap.wrap(heading, 11, break_long_words=False)))
    return rf"\begin{{tabular}}[t]{{@{{}}r@{{}}}}{lines}\end{{tabular}}"


def _number(figure: str) -> str:
    return text(figure).replace("{-}", "$-$")


def text(words: str) -> str:
    """As LaTeX that prints these very characters, and runs no command.

    A character that the default fonts lack, and that would stop pdfLaTeX, is printed as its code.
    """
    return "".join(map(_character, unicodedata.normalize("NFC", words)))


def _character(letter: str) -> str:
    if letter.isspace():
        return " "
    if letter in _SPECIAL:
        return _SPECIAL[letter]
    if (letter.isascii() and letter.isprintable()) or letter in _DEFAULT_FONTS_HAVE:
        return letter
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        return rf"\{_ACCENTS[accents[0]]}{{{base}}}"
    return f"{{[}}U+{ord(letter):04X}]"

"""The policies side by side, as a LaTeX table. It needs only the package booktabs."""

import textwrap
import unicodedata
from collections.abc import Iterator, Sequence

from analysis.folder.results import Results
from analysis.statistics.wording import plain
from analysis.verdict.caveats import left_out
from analysis.verdict.judging import Judgements
from analysis.verdict.table import Reading, verdict_table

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


def latex_table(results: Results) -> str:
    """The verdict's table at each setting, as a tabular with its notes below. The paper puts it in
    a float and gives a caption."""
    judgements = Judgements(results)
    tables = [verdict_table(judgements, [each]) for each in judgements.answers]
    headings = list(dict.fromkeys(heading for table in tables for heading in table.columns))
    split = [heading.partition(" (") for heading in headings]
    lines = [
        r"% Needs \usepackage{booktabs}. Use it as \begin{table*}\input{comparison}\end{table*}.",
        r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}",
        rf"\begin{{tabular}}{{@{{}}l{'r' * len(headings)}@{{}}}}",
        r"\toprule",
        _line(["Policy", *(_stacked(title) for title, _, _ in split)]),
        _line(["", *(_stacked(unit.removesuffix(")")) for _, _, unit in split)]),
    ]
    for judged, table in zip(judgements.answers, tables, strict=True):
        lines.append(r"\midrule")
        if setting := text(judgements.manifest.words_for(judged.setting)):
            span = rf"\multicolumn{{{len(headings) + 1}}}{{@{{}}l}}"
            lines.append(_line([rf"{span}{{\emph{{{setting}}}}}"]))
        blank = [Reading("")] * len(table.policies)
        columns = [_narrowed(table.columns.get(heading, blank)) for heading in headings]
        for policy, *readings in zip(table.policies, *columns, strict=True):
            lines += _rows(policy, readings)
    notes = [note for table in tables for note in table.notes]
    if any(judged.at.replicated for judged in judgements.answers):
        notes.append("After ±, and in brackets, are 95% intervals.")
    notes += [f"*: {table.mark_means}." for table in tables if table.mark_means]
    lines += [r"\bottomrule", r"\end{tabular}\par\smallskip"]
    lines += [text(plain(note)) for note in dict.fromkeys([*notes, *left_out(judgements)])]
    return "\n".join([*lines, r"\par\endgroup", ""])


def _narrowed(column: list[Reading]) -> list[Reading]:
    """A column has room for one interval: that of its figures, or else that of their changes."""
    if any(each.margin for each in column):
        return [each._replace(interval="") for each in column]
    return column


def _rows(policy: str, readings: Sequence[Reading]) -> Iterator[str]:
    """The policy's own figures, and their changes below."""
    yield _line(
        [text(policy), *(f"{_number(r.value)} {_small(r.margin)}".strip() for r in readings)]
    )
    if any(each.change or each.mark for each in readings):
        below = (
            f"{each.change}{'*' * bool(each.mark)} {each.interval}".strip() for each in readings
        )
        yield _line(["", *map(_small, below)])


def _small(figure: str) -> str:
    return figure and rf"{{\scriptsize {_number(figure)}}}"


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

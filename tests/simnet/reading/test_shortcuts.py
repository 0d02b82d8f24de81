"""The quick ways to read a log mean what the general ways do."""

import gzip
import random
from collections import Counter
from datetime import datetime, timedelta

import numpy as np
import pytest

from simnet.errors import InputError
from simnet.inputs.delimited import DelimitedRows
from simnet.inputs.times import Times
from simnet.workloads.trace import TraceSettings

HEADER = ["start", "end", "session", "source", "receiver", "rate", "", "remark"]
FORMS = ["%H%M%S", "%M%S.25", "%H:%M:%S", "%F %T", "%FT%T.%fZ", "%FT%T-05:30", "%d/%b/%Y:%T +0200"]
CELLS = [
    *("", " ", "\u00a0", "\t", "#", "# x", " #", "%", "// x", "/", "NA", "x^", "\ufeffa", " a "),
    *('"a"', '"a\nb"', '"', 'a"b', "e\u0301", "\u00e9", "1,5", "1.500", "4 Mbps", "-1", "y" * 300),
    *("2026-02-30 10:00:00", "2026-04-03 24:00:00", "2026-04-03T23:59:60Z", "2026-04-04T10:00:00Z"),
]
LINES = [
    *("", " ", "# a remark", "Totals", "Totals,,,,,,,", ",,,,,,,", ",,,,,,sum,", "#,,,,,,,", "1,2"),
    *(",".join(HEADER), "id,name,lon,lat,,,,", "Sites,,,,,,,\nid,name,lon,lat,,,,\n1,a,2,3,,,,"),
    "# joined,,,,,,,\n" + ",".join(HEADER).upper(),
    *("# id,name,lon,lat,,,,", "# sites,below\nid,name,lon,lat,,,,", "0,1,t,s,a,4,," + "y" * 300),
]
SHORTCUTS = [(DelimitedRows, "regular_block"), (Times, "_iso_instants")]


def mutated_log(rng):
    """Regular rows, with a few cells and lines of other kinds among them."""
    form, separator = rng.choice(FORMS), rng.choice(",,,;\t|")
    rows = [list(HEADER)]
    for _ in range(16):
        start = datetime(2026, 4, 3, 20) + timedelta(seconds=rng.randrange(99) * 1.25)
        end = rng.choice(["", (start + timedelta(seconds=90)).strftime(form)])
        rows.append(
            [start.strftime(form), end, rng.choice("tu"), "s", rng.choice("ab"), "4", "", ""]
        )
    for _ in range(rng.randrange(3)):
        row = rng.choice(rows[1:])
        place = rng.randrange(len(row))
        row[place : place + rng.choice([1, 1, 1, 1, 0, 2])] = [rng.choice(CELLS)]
    lines = list(map(separator.join, rows))
    for _ in range(rng.randrange(3)):
        lines.insert(rng.randint(1, len(lines)), rng.choice(LINES).replace(",", separator))
    ending = rng.choice(["\n", "\n", "\n", "\r\n", "\r", "\0\n"])
    text = ending.join(lines) + rng.choice([ending, ""])
    content = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    return rng.choice([content, gzip.compress(content)])


def outcome(path):
    try:
        trace = TraceSettings(file=path.name).read(path.parent)
    except InputError as error:
        return str(error)
    arrays = (trace.start, trace.end, trace.session, trace.receiver)
    return [array.tolist() for array in arrays], trace.sessions, trace.receivers, trace.notes


def same_both_ways(path, monkeypatch):
    monkeypatch.setattr("simnet.inputs.delimited.MOST_LINE_LENGTH", 200)
    monkeypatch.setattr("simnet.inputs.rows.TOP_ROWS", 2)
    quick = outcome(path)
    with monkeypatch.context() as patch:
        for owner, name in SHORTCUTS:
            patch.setattr(owner, name, lambda *_: None)
        assert quick == outcome(path), path.read_bytes()
    return quick


@pytest.mark.parametrize("before", [4, 5])
@pytest.mark.parametrize("line", LINES, ids=lambda line: line[:20])
def test_an_odd_line_at_either_end_of_a_block(tmp_path, monkeypatch, line, before):
    monkeypatch.setattr("simnet.inputs.table.BATCH_ROWS", 2)
    path, row = tmp_path / "log.csv", "0,1,t,s,a,4,,\n"
    path.write_text(f"{','.join(HEADER)}\n{row * before}{line}\n{row * 2}")
    same_both_ways(path, monkeypatch)


def test_mutated_logs_give_the_same_viewings_notes_and_errors_both_ways(tmp_path, monkeypatch):
    rng, path, seen = random.Random(1), tmp_path / "log.csv", Counter()

    def counted(method):
        def call(*arguments):
            result = method(*arguments)
            seen[method.__name__, result is None] += 1
            return result

        return call

    for owner, name in SHORTCUTS:
        monkeypatch.setattr(owner, name, counted(getattr(owner, name)))
    for _ in range(130):
        monkeypatch.setattr("simnet.inputs.table.BATCH_ROWS", rng.choice([3, 4, 5, 8]))
        monkeypatch.setattr("simnet.inputs.delimited._CHUNK", rng.choice([1, 100, 10_000]))
        path.write_bytes(mutated_log(rng))
        seen[type(same_both_ways(path, monkeypatch))] += 1
    # Each shortcut was both taken and declined, and files were both read and refused.
    assert len(seen) == 6
    assert min(seen.values()) > 30


def test_a_block_that_starts_like_packed_data_is_text(tmp_path, monkeypatch):
    monkeypatch.setattr("simnet.inputs.table.BATCH_ROWS", 2)
    path = tmp_path / "log.csv"
    path.write_text("session,start,end,source,receiver,rate\n" + "x^2,0,1,s,a,4\n" * 6)
    assert [stream.name for stream in outcome(path)[1]] == ["x^2"]


def test_ties_are_settled_alike_across_slices(tmp_path, monkeypatch):
    monkeypatch.setattr("simnet.inputs.viewing_logs._TIES_AT_ONCE", 7)
    rows = np.random.default_rng(1).integers([0, 0, 0, 20], [20, 3, 3, 25], (200, 4)).tolist()
    path = tmp_path / "log.csv"
    lines = (",".join(map(str, row)) + ",s,4\n" for row in rows)
    path.write_text("start,session,receiver,end,source,rate\n" + "".join(lines))
    start, end, session, receiver = outcome(path)[0]
    assert list(map(list, zip(start, session, receiver, end, strict=True))) == sorted(rows)

"""The report's table of unprotected streams."""

import pytest

from analysis.report.content import Study
from analysis.report.sections.protection import protection_section
from tests.scenarios.test_answers import run
from tests.scenarios.test_planning import HEADER, TRACE, scenario

# e hangs on one link, and a and b are on a ring with s.
LINKS = HEADER + "s,a,1,0,99\na,b,1,0,99\nb,s,1,0,99\ns,e,1,0,99\n"


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def section(trace):
    safe = {"name": "tm", "label": "safe", "control": {"protection": "link"}}
    return protection_section(Study(run(scenario(LINKS, TRACE + trace, policies=["pim", safe]))))


def test_the_streams_with_unprotected_viewers_are_named():
    trace = "0,,news,s,a,2\n0,,film,s,e,1\n" + "0,,sport,s,e,4\n" * 3 + "0,,sport,s,b,4\n"
    (table,) = section(trace).blocks
    assert table.rows == [["sport", "3.00", "75%"], ["film", "1.00", "100%"]]


def test_there_is_no_such_section_where_all_are_protected():
    assert section("0,,news,s,a,2\n") is None

import bz2
import gzip
import lzma

import pytest

from routing.files.text import examine, read_text
from tests.simnet.inputs import refusal, saved

TEXT = 'controller = "Zürich"\nseed = 1\n'


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_of_saving_gives_the_same_text(tmp_path, encoding, line_end, pack):
    assert read_text(saved(tmp_path, pack(TEXT.replace("\n", line_end).encode(encoding)))) == TEXT


def test_a_code_page_is_stated_and_can_be_named(tmp_path):
    path = saved(tmp_path, "Łódź".encode("cp1250"))
    assert "Windows-1252" in examine(path).notes[0]
    assert examine(path, encoding="cp1250").read() == "Łódź"


def test_xml_declares_its_encoding(tmp_path):
    text = '<?xml version="1.0" encoding="ISO-8859-2"?><a>Łódź</a>'
    assert read_text(saved(tmp_path, text.encode("iso-8859-2"))) == text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b"\n<!DOCTYPE html><html>", "HTML page"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "cut off"),
        (TEXT.encode("utf-16")[:-1], "cut off"),
        ("Zürich\n".encode() + b"\xfc", "line 2: this is not UTF-8"),
        ("from,to\n北京,上海".encode("gbk"), "set encoding"),
        (bytes.fromhex("d0cf11e0a1b11ae1") + bytes(500), "Office file; save it as"),
        (b"%PDF-1.7\n", "a PDF"),
        (lzma.compress(TEXT.encode()), "xz; unpack"),
        (bz2.compress(TEXT.encode()), "bzip2; unpack"),
        (b"one\ntwo\n\0\0\1", "line 3"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, content, cause):
    message = refusal(read_text, saved(tmp_path, content))
    assert "data.csv" in message
    assert cause in message


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    assert "No such file" in refusal(read_text, tmp_path / "absent")
    assert "folder" in refusal(read_text, tmp_path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_holds_for_the_unpacked_file(tmp_path, pack):
    path = saved(tmp_path, pack(b"x" * (2**20 + 1)))
    assert "limit of 1 MiB" in refusal(read_text, path, 2**20)


@pytest.mark.parametrize("strict", [True, False])
def test_it_holds_past_the_chunk_that_tells_the_encoding(tmp_path, strict):
    path = saved(tmp_path, gzip.compress("é\n".encode() + b"abc\n" * 2**21))
    assert "limit of 4 MiB" in refusal(examine, path, 4 * 2**20, strict=strict)


@pytest.mark.parametrize("chunk", [1, 2, 3, 2**20])
def test_only_a_nul_that_ends_a_line_is_skipped(tmp_path, monkeypatch, chunk):
    monkeypatch.setattr("routing.files.text._CHUNK", chunk)
    assert read_text(saved(tmp_path, b"first\0\nsecond\0\0\r\n")) == "first\nsecond\n"
    for damaged in (b"first line\nsec\0ond\n", b"first line\nsecond\0", b"first line\n\0\0\0\n"):
        message = refusal(read_text, saved(tmp_path, damaged))
        assert "line 2: this is not UTF-8 text;" in message


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16-le", "utf-16-be"])
def test_a_first_accent_far_into_a_file_decides_its_encoding(tmp_path, encoding):
    text = "0,1,news,hq,Paris\n" * 150_000 + "0,1,news,hq,Zürich\n"
    assert read_text(saved(tmp_path, text.encode(encoding))) == text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", ["ÄÖ,Paris,534\nÄÖ,Köln,640\n", "from to cost\n€ Århus 625"])
def test_a_short_table_of_odd_names_is_not_taken_for_another_encoding(tmp_path, text, encoding):
    assert read_text(saved(tmp_path, text.encode(encoding))) == text

"""Files past a limit are refused before they are kept, and no parser's work grows faster than its text."""

import gzip
import io
import os
import tracemalloc
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest
from conftest import shell
from file_cases import repetitive

import cgq
from cgq import limits
from cgq.formula.parser import ParseError, parse
from cgq.reader import cell_text
from cgq.reader.documents import Document, read_toml

MB = 1 << 20


@pytest.mark.parametrize("pack", [bytes, lambda data: gzip.compress(data, 1)], ids=["plain", "packed"])
@pytest.mark.parametrize(
    ("unit", "limit", "value", "words"),
    [
        (b"1\n", "DATA_ROWS", 5_000_000, "limit of 5,000,000 rows"),
        (b"1 ", "LINE_BYTES", 10 * MB, "limit of 10 MB in a line"),
        (b"1" * 1023 + b"\n", "DATA_BYTES", 10 * MB, "limit of 10 MB"),
    ],
    ids=["rows", "line", "size"],
)
def test_a_refusal_takes_little_memory(cli, monkeypatch, pack, unit, limit, value, words):
    monkeypatch.setattr(limits, limit, value)
    Path("f").write_bytes(pack(unit * (12 * MB // len(unit))))
    cli("rule --samples nothing -n 1")  # loads the reader
    tracemalloc.start()
    try:
        cli("rule --samples f -n 1").refused(2, words)
        assert tracemalloc.get_traced_memory()[1] < 8 * MB
    finally:
        tracemalloc.stop()


def test_the_size_of_a_file_is_seen_without_reading_it(cli):
    Path("f").touch()
    os.truncate("f", limits.DATA_BYTES + 1)
    cli("rule --samples f -n 1").refused(2, "limit of 2,048 MB")


def test_an_endless_pipe():
    shell("yes 1 | cgq rule --samples - -n 1").refused(2, "limit of 10,000,000 rows")


def test_a_workbook_is_measured_unpacked(cli, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", MB)
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2 * MB))
    cli("rule --samples f -n 1", files={"f": stream.getvalue()}).refused(2, "unpacks to over the limit of 1 MB")


@pytest.mark.parametrize(
    ("text", "words"),
    [("1 " * MB, "values"), ("[" + "1,\n" * MB + "1]", "values"), ("1\n" + "7" * 2 * MB, "characters")],
    ids=["row", "list", "cell"],
)
def test_what_is_taken_apart_at_once_is_counted_first(monkeypatch, text, words):
    monkeypatch.setattr(limits, "DATA_ROWS", 500_000)
    with pytest.raises(cgq.InputError, match=f"limit of .* {words}"):
        cgq.rule(samples=Document("f", text.encode()), n=1)


@pytest.mark.parametrize("part", ["a.", '"a" . ', "'.'."])
def test_a_long_dotted_key(part):
    with pytest.raises(cgq.InputError, match="limit of 32 dotted parts"):
        read_toml(Document("f", f"{part * 30_000}b = 1".encode()))


def test_dots_in_values_and_comments_are_no_keys():
    dots = "0.5-" * 99
    text = f'a = "{dots}"  # {dots}\nb = """\n{dots}"""\nc = [{"0.5, " * 99}]'
    assert read_toml(Document("f", text.encode())) == {"a": dots, "b": dots, "c": ["0.5"] * 99}


@pytest.mark.parametrize("unit", ["7", "7 ", "7,", "0", " ", "-", " #", '""', "1.5e"])
def test_a_long_bad_cell_is_refused(unit):
    """At this length quadratic work would take minutes. `make sweep` measures the growth itself."""
    text = "a;1\nb;2\nc;3\nd;1" + unit * (100_000 // len(unit)) + "x\n"
    with pytest.raises(cgq.InputError, match="line 4"):
        cgq.rule(samples=Document("f", text.encode()), n=1)


def test_repetitive_text_gives_no_traceback():
    for seed in range(60):
        text = repetitive(seed, 600)
        assert set(cell_text.marks(cell_text.tidy(text))) <= {".", ","}
        with suppress(ParseError):
            assert parse(text).kind
        with suppress(cgq.CgqError):
            assert cgq.rule(samples=Document("f", text.encode()), n=1).n == 1

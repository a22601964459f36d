"""The reader and the parsers on random files: no number lost in silence, no traceback, and linear work."""

import sys
import time
from contextlib import suppress

from file_cases import check_accounting, noise, read_every_way, repetitive

from cgq import CgqError
from cgq.formula.parser import ParseError, parse
from cgq.reader import cell_text
from cgq.reader.dialect import Dialect, Expectation
from cgq.reader.documents import Document, read_toml
from cgq.reader.opening import open_sheet
from cgq.reader.records import records


def read_file(text):
    sheet = open_sheet(Document("f", text.encode()), "f", Dialect(), Expectation(published=len(text) % 2))
    list(records(sheet, sheet.numeric[:1] or [0], "skip"))


PARSERS = {
    "cell": (lambda text: cell_text.looks_numeric(cell_text.tidy(text)) + len(cell_text.marks(text)), 80_000),
    "file": (read_file, 40_000),
    "toml": (lambda text: read_toml(Document("f", text.encode())), 80_000),
    "formula": (parse, 9_900),
}
GROWTH = 8
"""Text this many times as long may take three times that; quadratic work takes its square."""
NOTICEABLE_SECONDS = 0.2


def seconds(parser, text):
    start = time.process_time()
    with suppress(CgqError, ParseError):
        parser(text)
    return time.process_time() - start


def check_growth(seed):
    for name, (parser, size) in PARSERS.items():
        long = seconds(parser, repetitive(seed, size))
        if long > NOTICEABLE_SECONDS and long > 3 * GROWTH * seconds(parser, repetitive(seed, size // GROWTH)):
            return f"{name} took {long:.1f} s on {repetitive(seed, 40)!r}"
    return None


def main(count):
    wrong = 0
    for name, check, cases in (
        ("tables", check_accounting, count),
        ("noise", lambda seed: read_every_way(noise(seed)), count),
        ("repetitive texts", check_growth, count // 5),
    ):
        faults = [f"  seed {seed}: {fault}" for seed in range(cases) if (fault := check(seed))]
        print(f"{name}: {len(faults)} wrong of {cases}", *faults[:25], sep="\n", flush=True)
        wrong += len(faults)
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 5000))

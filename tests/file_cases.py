"""Random files for the reader: tables in many layouts, damaged tables, noise, and text that repeats itself."""

import random
import re
from contextlib import suppress
from fractions import Fraction

import cgq
from cgq.reader.documents import Document

SPELLINGS = [
    "{m}e{e}",
    "{m}D{e:+03}",
    "{m} E{e:+}",
    "{m}*^{e}",
    "{m}\xd710^{e}",
    "{m} ({e:+})",
    "{m}e{e}_dp",
    "{plain}",
    "{plain}",
]
EXTRA_LINES = [
    "{}",
    "{} {}",
    "{},{}",
    "a {}",
    "a,{}",
    "n = {}",
    "Total,{}",
    "{} kg",
    "({})",
    "[{}]",
    "Run {} of May",
    "NA",
]
PIECES = [
    *"0159,.;:\t \n\"'#-+eE/x|&%$*^`=()[]{}\\_<!\xb1\xd7\xa0\r",
    *(
        "NA",
        "1.5",
        "0.12345 ",
        "67890 ",
        "[1] ",
        "[1,] ",
        "x = ",
        "x(1)=",
        "data x/",
        "c(",
        "...",
        "10^",
        " E-7",
        "(-1)",
    ),
    *("\\begin{tabular}{l}", "\\\\", "\\multicolumn{2}{c}", "/*", "(* ", "---", "1.0e+03 *\n", "Columns 1 through 2\n"),
    *('{"a":', "Total", "Name: ", "float(", "     &", "\\cgqmore", "node ", "weight ", "0x1p", "'''", '"""'),
]


def _wrapped(texts, chance):
    size = chance.randint(1, 4)
    return [texts[start : start + size] for start in range(0, len(texts), size)]


def _layouts(texts, chance):
    rows = _wrapped(texts, chance)
    delimiter = chance.choice([",", ";", "\t", " ", " | "])
    yield "\n".join(texts)
    yield "x\n" + "\n".join(texts)
    yield f"name{delimiter}x\n" + "".join(f"r{chr(97 + i)}{delimiter}{text}\n" for i, text in enumerate(texts))
    yield f'"x"\n' + "".join(f'"{i}"{delimiter}{text}\n' for i, text in enumerate(texts, 1))  # noqa: F541
    yield ",x\n" + "".join(f"{i},{text}\n" for i, text in enumerate(texts))
    yield "| x |\n|---|\n" + "".join(f"| {text} |\n" for text in texts)
    yield "\\begin{tabular}{l}\n" + "".join(f"${text}$ \\\\\n" for text in texts) + "\\end{tabular}"
    yield "{" + ",\n ".join(", ".join(row) for row in rows) + "}"
    yield "x = [" + ",\n ".join(", ".join(row) for row in rows) + "];"
    yield "".join(f"x({i}) = {text}\n" for i, text in enumerate(texts, 1))
    if not any(" " in text for text in texts):
        yield "".join(f"[{1 + i * len(rows[0])}] {' '.join(row)}\n" for i, row in enumerate(rows))
        yield "[" + "\n ".join(" ".join(row) for row in rows) + "]"


def check_accounting(seed):
    """Return what is wrong with the reading of one random file, if anything.

    A clean file must give its numbers exactly. With a stray line put in, each number must be used,
    or there must be a refusal, or a warning that names the line or one of its numbers.
    """
    chance = random.Random(seed)
    parts = [
        (chance.choice(("", "-")) + f"{m / 1000:.3f}", chance.randint(-3, 2))
        for m in chance.sample(range(1001, 9999), 8)
    ]
    values = [Fraction(m) * Fraction(10) ** e for m, e in parts]
    spelling, count = chance.choice(SPELLINGS), chance.randint(3, 6)
    texts = [spelling.format(m=m, e=e, plain=f"{float(value):.6f}") for (m, e), value in zip(parts, values)]
    lines, strays, place = chance.choice(list(_layouts(texts[:count], chance))).split("\n"), [], 0
    if damaged := chance.random() < 0.7:
        extra, place = chance.choice(EXTRA_LINES), chance.randint(0, len(lines))
        strays = values[count : count + extra.count("{}")]
        lines.insert(place, extra.format(*(f"{float(value):.6f}" for value in strays)))
    text = "\n".join(lines)
    try:
        found = cgq.moments(samples=Document("f", text.encode()), count=3, digits=30)
    except cgq.CgqError as error:
        return f"refused {text!r}: {error}" if not damaged else None
    said = " ".join(found.warnings)

    def is_read_as(numbers):
        true = [sum(x**r for x in numbers) / len(numbers) for r in range(3)]
        return all(abs(Fraction(got) - t) <= abs(t) / 10**28 for got, t in zip(found.decimals("moment"), true))

    if is_read_as(values[:count] + strays):
        return None
    named = re.search(rf"line {place + 1}\b|to line \d|column \d", said) or any(
        f"{float(abs(x)):.6f}"[:6] in said for x in strays
    )
    return None if damaged and (named or (said and not strays)) else f"misread {text!r}: {found.moments} {said}"


def read_every_way(data):
    """Any bytes give a result or a refusal."""
    for source in ("samples", "moments", "recurrence", "tabulated", "histogram"):
        with suppress(cgq.CgqError):
            assert cgq.rule(n=1, **{source: Document("f", data)}).n == 1
    with suppress(cgq.CgqError):
        assert cgq.verify(Document("f", data), "legendre").entries


def noise(seed):
    chance = random.Random(seed)
    return "".join(chance.choices(chance.sample(PIECES, 7) + ["1", "2.5", "\n"], k=chance.randint(1, 25))).encode()  # noqa: RUF005


def repetitive(seed, size):
    """Return text that repeats a few pieces to about this size, between a random start and end."""
    chance = random.Random(seed)
    start, unit, end = ("".join(chance.choices(PIECES, k=chance.randint(least, 3))) for least in (0, 1, 0))
    return chance.choice(("", "1\n2\n", "x = [1, 2]\n")) + start + unit * (size // len(unit)) + end

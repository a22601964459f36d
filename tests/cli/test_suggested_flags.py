"""Every flag that a message suggests exists on the commands that can print it."""

import ast
import re

import pytest
from conftest import ROOT

from cgq.cli.group import COMMANDS, cgq
from cgq.grids.compute_grid import for_an_axis

FLAGS = {name: {flag for option in cgq.get_command(None, name).params for flag in option.opts} for name in COMMANDS}
ONE_WEIGHT = ("rule", "recurrence", "polynomials", "moments", "integrate", "verify")
ANY_WEIGHT = (*ONE_WEIGHT, "grid")
PRINTED_BY = {
    "reader/": ANY_WEIGHT,
    "weights/": ANY_WEIGHT,
    "weights/data/": ONE_WEIGHT,
    "formula/": ANY_WEIGHT,
    "enclosure/": ANY_WEIGHT,
    "sampling/": ANY_WEIGHT,
    "engine/": ANY_WEIGHT,
    "proof/": ANY_WEIGHT,
    "integrals/": ("integrate",),
    "grids/": ("grid",),
    "verification/": ("verify",),
    "output/source.py": ("rule", "recurrence", "polynomials", "moments", "grid"),
}
"""The commands that run each folder or file. The longest match counts. Elsewhere a flag must exist on some command."""
OUT_OF_REACH = {
    "engine/": {"--kind", "--fixed", "--stages", "--extra", "--times"},  # refusals of what these flags asked for
    "weights/doubles/": {"--times"},  # for a Python function, which is never an axis
    "weights/timed_table.py": {"--times"},  # refusals of what this flag asked for
    "verification/readings.py": {"--extra"},  # the words that it takes out of another message
    "weights/spec.py": {"--loc"},  # the help of --scale
    "reader/delimiter.py": {"--column"},  # for a file that may have one column, which a matrix is not taken to be
}
"""Suggestions that a command without the flag never comes to."""
SUGGESTION = re.compile(r"(?:\n|\b(?:[Uu]se|[Aa]dd|[Tt]ry|[Gg]ive|with|[Ss]ee)\b)(.*?)(?=\. |\.?$)", re.DOTALL)


def messages(path):
    """Yield each string that is no docstring, with its line. What an f-string fills in is left out."""
    tree = ast.parse(path.read_text())
    skipped = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.JoinedStr):
            skipped.update(map(id, node.values))
            yield node.lineno, "".join(part.value if isinstance(part, ast.Constant) else "_" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in skipped:
            yield node.lineno, node.value


def suggested(message):
    """Return the flags in a message's way out. Its cause may name a flag that only some commands have."""
    ways_out = " ".join(SUGGESTION.findall(message))
    return set(re.findall(r"(?<![\w-])--[a-z][a-z-]*[a-z](?![\w-])", re.sub(r"pip install.*", "", ways_out)))


def test_in_the_source():
    missing, seen = [], set()
    for path in sorted((ROOT / "cgq").rglob("*.py")):
        name = path.relative_to(ROOT / "cgq").as_posix()
        commands = PRINTED_BY.get(max(filter(name.startswith, PRINTED_BY), key=len, default=""), ())
        unreached = set().union(*(flags for start, flags in OUT_OF_REACH.items() if name.startswith(start)))
        for line, message in messages(path) if not name.startswith(("cli/", "batch/")) else ():
            seen |= suggested(message)
            missing += [(name, line, flag) for flag in suggested(message).difference(*FLAGS.values())]
            # A message that starts from a flag is printed only by the commands that have that flag.
            premises = set(re.findall(r"--[a-z-]*[a-z]", message.partition("\n")[0])) - suggested(message)
            for command in (command for command in commands if premises <= FLAGS[command]):
                shown = for_an_axis(message) if command == "grid" else message
                missing += [(name, line, flag, command) for flag in suggested(shown) - FLAGS[command] - unreached]
    assert not missing
    assert {"--skip-footer", "--break", "--nested"} <= seen


@pytest.mark.parametrize(
    ("line", "content"),
    [
        ("grid --axis normal -n 2 --cov f", "1,5"),
        ("grid --axis normal --dim 2 -n 2 --cov f", "2,000;1,500\n1,500;2,000\n"),
        ("grid --axis normal --dim 2 -n 2 --cov f", "a = [1, 2]\nb = [1, 2, 3]\n"),
        ("grid --axis 'normal * x' -n 2", ""),
        ("grid --axis 'student-t(df=3)' -n 2", ""),
        ("grid --axis 'uniform(support=(2, 3))' -n 2", ""),
        ("grid --axis 'normal(interval=(2, 3))' -n 2", ""),
        ("grid --axis 'laguerre(alpha=2000)' -n 2 --format fortran", ""),
        ("verify f --moment 1", "node,weight,scaled_weight\n1,1,1\n"),
        ("verify f --weight legendre", "a = [1, 2]\nb = [1, 2, 3]\n"),
        ("recurrence --moments f -n 3", "1 0 1 0 1 0"),
    ],
)
def test_in_what_is_printed(cli, line, content):
    done = cli(line, files={"f": content})
    assert done.code > 1 and suggested(done.err) <= FLAGS[line.split()[0]], done.err

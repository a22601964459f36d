"""The examples in the README and the docs run, and print what the pages show.

A `console` block holds commands with their output, and a `pycon` block a doctest. A `toml` or `make`
block whose first line is a comment with a path is saved under that path.
"""

import doctest
import re
import shutil
from pathlib import Path

import pytest
from conftest import ROOT, need, shell

from cgq.formula.functions import FUNCTIONS
from cgq.weights.named import catalogue

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
SECTIONS = [
    pytest.param(section, id=f"{page.name}:{section.splitlines()[0].strip('# ')}")
    for page in PAGES
    for section in re.split(r"\n(?=## )", page.read_text(encoding="utf-8"))
    if "```console" in section
]


@pytest.mark.parametrize("section", SECTIONS)
def test_commands(section):
    shutil.copy(ROOT / "docs/tables.mk", ".")
    for language, body in BLOCK.findall(section):
        if language in ("toml", "make"):
            path = Path(body.splitlines()[0].removeprefix("# "))
            path.parent.mkdir(exist_ok=True)
            path.write_text(body)
        for command, expected in COMMAND.findall(body) if language == "console" else ():
            for tool in re.findall(r"\b(jq|Rscript|make|awk)\b", command):
                need(tool)
            assert shell(f"exec 2>&1; {command}").out == expected


@pytest.mark.parametrize("page", ["python.md", "families.md", "mixed-model.md"])
def test_python(page):
    blocks = "\n".join(body for kind, body in BLOCK.findall((ROOT / "docs" / page).read_text()) if kind == "pycon")
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(blocks, {}, page, None, 0))
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize(
    "command", ["", "rule", "grid", "family", "recurrence", "moments", "weights", "integrate", "verify"]
)
def test_examples_in_help(cli, command):
    examples = re.findall(r"^ +(cgq .*)", cli(f"{command} --help").out.partition("Examples:")[2], re.MULTILINE)
    assert examples and [shell(f"set -o pipefail; {example}").code for example in examples] == [0] * len(examples)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            assert f"# {anchor.replace('-', ' ')}\n" in target.read_text(encoding="utf-8").lower()


def test_every_weight_and_function_is_listed():
    for names, page in ((catalogue.files(), "weights.md"), (FUNCTIONS, "weight-files.md")):
        assert not set(names) - set(re.findall(r"`([\w-]+)`", (ROOT / "docs" / page).read_text()))


@pytest.mark.parametrize("line", re.findall(r"\| `cgq (.*?)`", PAGES[0].read_text(encoding="utf-8")))
def test_what_the_readme_says_to_type(cli, line):
    files = {"data.csv": "".join(f"{k * k}\n" for k in range(20)), "table.txt": "-0.57735 1\n0.57735 1\n"}
    done = cli(line, files=files)
    assert "_rule(" in done.out if "--format c" in line else done.rows

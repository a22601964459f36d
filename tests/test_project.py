"""The package, the Make rules and the one-way flow of imports."""

import ast
import graphlib
import os
import re
import shutil
import sys
import time
import zipfile
from collections import Counter
from itertools import pairwise
from pathlib import Path

import pytest
from conftest import ROOT, need, shell

import cgq

LAYERS = (
    *("formula", "enclosure", "sampling", "engine", "proof", "reader", "weights", "tables"),
    *("integrals", "grids", "verification", "families", "api", "output", "batch", "cli"),
)


@pytest.mark.parametrize("layer", LAYERS)
def test_each_folder_imports_only_those_before_it(layer):
    imported = set()
    for path in (ROOT / "cgq" / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                imported |= {f"{node.module}.{alias.name}" for alias in node.names}
    folders = {name.split(".")[1] for name in imported if name.startswith("cgq.")}
    assert not folders & set(LAYERS[LAYERS.index(layer) + 1 :])


def test_there_is_no_import_circle():
    """Imports inside functions, and those for types alone, count too."""
    paths = (path for path in (ROOT / "cgq").rglob("*.py") if path.name != "__init__.py")
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in paths}
    graph = {name: set() for name in modules}
    for name, path in modules.items():
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                graph[name] |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)} & modules.keys()
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(modules)


SOURCES = {path.relative_to(ROOT / "cgq"): path.read_text() for path in sorted((ROOT / "cgq").rglob("*.py"))}


def repeated(names):
    return [name for name, count in Counter(names).items() if count > 1]


def test_no_two_modules_or_classes_share_a_name():
    for_old_pickles = (Path("api/results.py"), Path("api/diagnostics.py"))
    assert repeated(path.name for path in SOURCES if path not in for_old_pickles) == ["__init__.py"]
    statements = (node for text in SOURCES.values() for node in ast.parse(text).body)
    assert repeated(node.name for node in statements if isinstance(node, ast.ClassDef)) == []
    assert repeated(path.name for path in (ROOT / "tests").rglob("test_*.py")) == []


def test_no_package_would_replace_a_public_function():
    assert not {path.parts[0].removesuffix(".py") for path in SOURCES} & set(cgq.__all__)


def is_number(node):
    parts = (ast.BinOp, ast.UnaryOp, ast.Tuple, ast.operator, ast.unaryop, ast.Load)
    leaves = [part for part in ast.walk(node) if not isinstance(part, parts)]
    return bool(leaves) and all(isinstance(leaf, ast.Constant) and type(leaf.value) in (int, float) for leaf in leaves)


def test_every_tuned_constant_has_its_reason():
    """A run of constants may share the docstring that follows it. limits.py has one reason for all."""
    bare = []
    for path, text in SOURCES.items():
        for node, following in pairwise([*ast.parse(text).body, None]):
            if isinstance(node, ast.Assign) and is_number(node.value) and path.name != "limits.py":
                in_a_run = isinstance(following, ast.Assign) and following.lineno == node.end_lineno + 1
                if not (isinstance(following, ast.Expr) or (in_a_run and is_number(following.value))):
                    bare.append(f"{path}: {ast.unparse(node)}")
    assert bare == []


def test_the_files_that_the_architecture_names_exist():
    names = re.findall(r"`([\w/]+\.py|\w+(?:/\w+)*/)`", (ROOT / "docs/architecture.md").read_text())
    assert [name for name in names if not ((ROOT / "cgq" / name).exists() or (ROOT / name).exists())] == []


def test_a_wheel_built_from_the_sdist_finds_its_weights():
    done = shell(f"python -m build --no-isolation --outdir dist '{ROOT}'")
    assert done.code == 0, done.err
    with zipfile.ZipFile(next(Path("dist").glob("*.whl"))) as wheel:
        wheel.extractall("site")
    run = f"PYTHONPATH=site '{sys.executable}' -m cgq"
    assert shell(f"{run} weights --path chi").out.strip() == os.path.abspath("site/cgq/weights.d/chi.toml")
    assert len(shell(f"{run} weights").rows) == len(list((ROOT / "weights.d").glob("*.toml")))
    assert len(shell(f"{run} rule --weight scaled-chi --m 160 -n 17").rows) == 17


@pytest.fixture
def make():
    need("make")
    Path("docs").mkdir()
    for name in ("Makefile", "docs/tables.mk"):
        shutil.copy(ROOT / name, name)
    return lambda targets: shell(f"make CGQ=cgq {targets}")


def test_the_standard_tables_are_made_once(make, cli):
    assert make("-j2 tables").code == 0
    assert Path("tables/scaled-chi_m160_n17.csv").read_text() == cli("rule --weight scaled-chi --m 160 -n 17").out
    assert len(list(Path("tables").glob("scaled-chi_*"))) == 6
    assert make("-q tables").code == 0


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("jacobi_alpha-0.5_beta1e1_n3", "jacobi --alpha -0.5 --beta 10 -n 3"),
        ("f_df1@5_df2@30_n2_digits25", "f --df1 5 --df2 30 -n 2 --digits 25"),
        ("log_kind@anti-gauss_normalize_n4", "log --kind anti-gauss --normalize -n 4"),
    ],
)
def test_any_table_by_name(make, cli, name, options):
    assert make(f"tables/{name}.csv tables/{name}.json").code == 0
    assert Path(f"tables/{name}.csv").read_text() == cli(f"rule --weight {options}").out
    assert Path(f"tables/{name}.json").read_text().startswith("{")


def test_a_table_follows_its_weight_file_and_a_failure_leaves_none(make):
    weight = Path("weights.d/mine.toml")
    weight.parent.mkdir()
    weight.write_text("moment = 1")
    assert make("tables/mine_n1.csv").code == 0
    weight.write_text("moment = 2")
    os.utime(weight, (time.time() + 5,) * 2)
    assert make("tables/mine_n1.csv").code == 0
    assert make("tables/mine_n2.csv").code != 0
    assert {path.name: path.read_text() for path in Path("tables").iterdir()} == {
        "mine_n1.csv": "node,weight\n1.0,2.0\n"
    }

"""What users stored with an earlier release still opens, and what they store now will."""

import io
import json
import pickle
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT

import cgq

FIRST, SECOND, THIRD = (ROOT / f"tests/released/0.{minor}.0" for minor in (1, 2, 3))
RESULTS = {
    "proved": lambda: cgq.rule("log", 3, certify=True),
    "climbed": lambda: cgq.rule("scaled-chi", 5, m="1e9"),
    "assumed": lambda: cgq.rule(moment="0^r + pi^r", n=2),
    "recurrence": lambda: cgq.recurrence("laguerre", 3, digits=20),
    "moments": lambda: cgq.moments("normal", 4),
    "inspected": lambda: cgq.rule("legendre", 3, kind="lobatto"),
}
NEWER = {
    "rule": lambda: cgq.rule("normal", 3, map="exp(x)", certify=True),
    "orthonormal": lambda: cgq.recurrence("log", 3, form="orthonormal"),
    "grid": lambda: cgq.grid("normal", 2, dim=2, cov=[[2, 0.5], [0.5, 1]]),
    "polynomials": lambda: cgq.polynomials("log", 3),
    "integral": lambda: cgq.integrate("log", "x", n=2),
    "verdict": lambda: cgq.verify(([-0.57735, 0.57755], [1, 1]), "legendre"),
}

NEWEST = {
    "via": lambda: cgq.rule("student-t", 3, df=3, via="normal"),
    "pieces": lambda: cgq.rule("legendre", 2, panels=2),
    "logs": lambda: cgq.rule(log_density="-x", support=(0, 1), n=2),
    "estimate": lambda: cgq.integrate("normal", np.cos, rtol=1e-10),
    "domain": lambda: cgq.grid(domain="triangle", degree=2),
    "family": lambda: cgq.family("laguerre", 2, over={"alpha": (0, 2)}),
    "cubature": lambda: cgq.verify(cgq.grid(domain="disc", degree=3), domain="disc"),
}


class PublicNamesOnly(pickle.Unpickler):
    def find_class(self, module, name):
        assert module == "cgq" and name in cgq.__all__
        return super().find_class(module, name)


def plain_copy(result):
    return PublicNamesOnly(io.BytesIO(pickle.dumps(result))).load()


@pytest.fixture
def stored():
    shutil.copytree(FIRST, ".", dirs_exist_ok=True)


@pytest.mark.parametrize("name", RESULTS)
def test_old_pickles_load_whole(name):
    old, new = pickle.loads((FIRST / "results.pickle").read_bytes())[name], RESULTS[name]()
    assert type(old) is type(new)
    assert (old.columns, old.weight, old.guarantee, old.command) == (
        new.columns,
        new.weight,
        new.guarantee,
        new.command,
    )
    column = list(old.columns)[-1]
    assert [float(value) for value in old.diagnostics.levels[-1].columns[column]] == list(old.floats(column))
    assert repr(old) and (plain_copy(old), plain_copy(old).diagnostics) == (old, old.diagnostics)


@pytest.mark.parametrize("name", RESULTS)
def test_new_pickles_hold_plain_data(name):
    result = RESULTS[name]()
    copy = plain_copy(result)
    assert (copy, copy.diagnostics, copy.bounds) == (result, result.diagnostics, result.bounds)


@pytest.mark.usefixtures("stored")
def test_an_old_sweep_with_its_journal_and_weight_file(cli):
    assert cli("batch sweep.toml").code == 0
    tables = sorted(path.name for path in FIRST.glob("tilted-*.csv"))
    assert len(tables) == 4 and all(Path(name).read_bytes() == (FIRST / name).read_bytes() for name in tables)
    assert cli("rule --weight tilted --times 2 --map 1 --interval 2 -n 3").out == Path("tilted-2-n3.csv").read_text()


@pytest.mark.usefixtures("stored")
@pytest.mark.parametrize("ending", ["csv", "json"])
def test_old_output_reads_back(cli, ending):
    assert cli(f"rule --moments moments.{ending} -n 3").out == cli("rule --weight normal -n 3").out
    assert cli(f"rule --recurrence recurrence.{ending} -n 4").out == cli("rule --weight log -n 4").out


@pytest.mark.usefixtures("stored")
def test_old_rules_verify(cli):
    assert cli("verify rule.json --weight scaled-chi --m 160").code == 0
    assert cli("verify kronrod.csv --weight legendre --kind kronrod").code == 0


@pytest.mark.parametrize("rule", ["", "|---|---|\n"])
def test_columns_between_bars_keep_their_numbers(cli, rule):
    done = cli("rule --samples t.md --column 2 -n 1", files={"t.md": f"|a|b|\n{rule}|1|5|\n|2|7|\n"})
    assert done.column("node") == ["1.5"] and "takes 2 ('a')" in done.err
    cli("rule --samples t.md --column 1 -n 1").refused(2, "2 ('a'), 3 ('b')")


@pytest.mark.parametrize("name", ["rule", "recurrence", "moments"])
def test_old_commands_give_the_old_json(cli, name):
    old = json.loads((FIRST / f"{name}.json").read_text())
    new = json.loads(cli(shlex.join(shlex.split(old["command"])[1:]), "--format", "json").out)
    assert old.keys() <= new.keys() and old["diagnostics"].keys() <= new["diagnostics"].keys()
    assert all(old[key] == new[key] for key in old.keys() - {"version", "diagnostics", "bounds"})


@pytest.mark.parametrize("name", NEWER)
def test_the_second_releases_pickles_load_whole(name):
    old, new = PublicNamesOnly(io.BytesIO((SECOND / "results.pickle").read_bytes())).load()[name], NEWER[name]()
    assert new == plain_copy(new) and type(old) is type(new)
    if name == "verdict":
        assert (old.entries, old.wrong[0].row) == (new.entries, 2)
    else:
        assert (old.columns, old.describe(), old.command) == (new.columns, new.describe(), new.command)
        assert old.diagnostics.levels


def test_records_unpack_as_they_did():
    name, support, _, mass, _ = (rule := cgq.rule("legendre", 1)).weight
    levels, _, _ = rule.diagnostics
    assert (name, support, mass, len(levels[0])) == ("legendre", ("-1", "1"), "2.0", 6)


def test_the_second_releases_files(cli):
    shutil.copytree(SECOND, ".", dirs_exist_ok=True)
    assert cli("batch sweep.toml").code == cli("batch sweep.toml --force").code == 0
    tables = sorted(path.name for path in SECOND.glob("table-*.csv"))
    assert len(tables) == 4 and all(Path(name).read_bytes() == (SECOND / name).read_bytes() for name in tables)
    for ending in ("csv", "json"):
        assert cli(f"rule --recurrence orthonormal.{ending} -n 4").out == cli("rule --weight laguerre -n 4").out
        assert cli(f"verify patterson.{ending} --weight legendre --kind patterson").code == 0


def test_the_third_releases_pickles_load_whole():
    old = PublicNamesOnly(io.BytesIO((THIRD / "results.pickle").read_bytes())).load()
    for name in ("via", "pieces", "logs", "domain"):
        assert (old[name].columns, old[name].title) == ((new := NEWEST[name]()).columns, new.title)
    assert (old["logs"].log_mass, old["estimate"].value) == pytest.approx((np.log1p(-np.exp(-1)), np.exp(-0.5)), 1e-12)
    assert old["family"](alpha=1)[0] == pytest.approx([3 - 3**0.5, 3 + 3**0.5], rel=1e-13)
    assert (old["cubature"].ok, old["cubature"].degree) == (True, 3)


def test_the_third_releases_files(cli):
    shutil.copytree(THIRD, ".", dirs_exist_ok=True)
    assert cli("batch sweep.toml").code == cli("batch sweep.toml --force").code == 0
    tables = sorted(path.name for path in THIRD.glob("table-*.csv"))
    assert len(tables) == 4 and all(Path(name).read_bytes() == (THIRD / name).read_bytes() for name in tables)
    assert cli("verify via.json --weight student-t --df 3 --via normal").code == 0
    assert cli("verify disc.json --domain disc --degree 3").code == 0
    assert cgq.Family.load("family.json")(alpha=1)[0] == pytest.approx([3 - 3**0.5, 3 + 3**0.5], rel=1e-13)

"""A loop of calls remembers the catalogue, and yet sees every change to it."""

import os
from pathlib import Path

import pytest

import cgq
from cgq.weights.named import catalogue


def point_at(path, place, more=""):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(f'{more}moment = "{place}^r"\n')


@pytest.fixture(params=["just written", "settled"])
def _age(request, monkeypatch):
    """Files of some age are the ones that are remembered. Each change here moves the folder's stamp on."""
    if request.param == "settled":
        monkeypatch.setattr(catalogue, "_SETTLING_SECONDS", -1)


@pytest.mark.usefixtures("_age")
def test_edits_and_new_files_are_seen():
    def mean(name):
        return cgq.rule(name, 1).nodes[0]

    point_at("weights.d/mine.toml", 2)
    os.utime("weights.d", (1, 1))
    assert (mean("mine"), mean("gaussian")) == (2, 0)
    point_at("weights.d/mine.toml", 3)
    assert mean("mine") == 3
    point_at("weights.d/mine.toml", 4, 'aliases = ["gaussian"]\n')
    assert mean("gaussian") == 4
    point_at("weights.d/normal.toml", 5)
    assert mean("normal") == 5
    os.remove("weights.d/normal.toml")
    os.utime("weights.d", (2, 2))
    assert mean("normal") == 0


def test_a_second_call_lists_and_parses_nothing(monkeypatch):
    monkeypatch.setattr(catalogue, "_SETTLING_SECONDS", -1)
    cgq.rule("t", 1, df=5)
    monkeypatch.setattr(os, "listdir", None)
    monkeypatch.setattr("tomllib.loads", None)
    assert cgq.rule("t", 2, df=4).nodes == pytest.approx([-(2**0.5), 2**0.5], rel=1e-15)

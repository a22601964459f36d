"""Calling a family, and storing it. The rule of a gamma law with two nodes is known in closed form."""

import json
import pickle
import pickletools
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from conftest import shell

import cgq


def closed_form(shape, rate):
    """It is analytic, so a complex step gives its derivatives."""
    shape, rate = (np.asarray(value)[..., None] for value in np.broadcast_arrays(shape, rate))
    offsets = np.array([-1, 1]) * np.sqrt(shape + 1)
    return np.array([(shape + 1 + offsets) / rate, (1 - 1 / offsets) / 2])


@pytest.fixture(scope="module")
def gamma():
    return cgq.family("gamma", 2, over={"shape": (0.5, 3), "rate": (1, 1.2)})


@pytest.fixture(scope="module")
def patched():
    """The mass spans so many decades in each parameter that both ranges are split."""
    family = cgq.family(moment="exp(a - b)*(a + 2*b)^r", n=1, over={"a": (100, 250), "b": (100, 250)})
    assert all(len({patch.sides[axis].low for patch in family.contents.patches}) > 1 for axis in (0, 1))
    return family


def test_parameters_broadcast(gamma):
    shape, rate = np.linspace(0.5, 3, 4)[:, None], [1, 1.1, 1.2]
    x, w = gamma(shape=shape, rate=rate)
    assert x.shape == w.shape == (4, 3, 2)
    assert np.array([x, w]) == pytest.approx(closed_form(shape, rate), rel=1e-13)
    assert gamma([], 1)[0].shape == (0, 2)
    for one in (2, 2.0, np.float32(2), np.int64(2), np.array(2.0), Fraction(2)):
        assert np.array(gamma(one, rate=1)) == pytest.approx(closed_form(2, 1), rel=1e-13)


def test_each_point_finds_its_patch(patched):
    ends = sorted({end for patch in patched.contents.patches for side in patch.sides for end in side[:2]})
    a, b = (own.ravel() for own in np.meshgrid([*ends, 123.4, 200], [*ends, 111, 234.5]))
    truth = np.array([a + 2 * b, np.exp(a - b)])
    assert np.array(patched(a, b))[..., 0] == pytest.approx(truth, rel=1e-13, abs=0)
    assert pytest.approx(truth, rel=1e-13, abs=0) == np.array(list(map(patched, a, b)))[..., 0].T


@pytest.mark.parametrize("shape", [0.5, 1.7, [0.9, 3]])
def test_derivatives(gamma, shape):
    step = 1e-30j
    for name, moved in (("shape", (np.add(shape, step), 1.1)), ("rate", (shape, 1.1 + step))):
        derivatives = np.array(gamma.derivative(name, shape=shape, rate=1.1))
        assert derivatives == pytest.approx(closed_form(*moved).imag / step.imag, rel=1e-11, abs=1e-14)


def test_loc_and_scale_need_no_range(gamma):
    (x, w), placed = gamma(2, 1), {"loc": [5, 6], "scale": [2, -2]}
    moved, weights = gamma(2, 1, **placed)
    assert moved.tolist() == [list(5 + 2 * x), list(6 - 2 * x[::-1])] and weights.tolist() == [list(w), list(w[::-1])]
    assert gamma.derivative("scale", 2, 1, **placed)[0].tolist() == [list(x), list(x[::-1])]
    assert np.array(gamma.derivative("loc", 2, 1)).tolist() == [[1, 1], [0, 0]]
    assert list(gamma.derivative("shape", 2, 1, loc=7, scale=2)[0]) == list(2 * gamma.derivative("shape", 2, 1)[0])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda f: f(shape=3.01, rate=1), "shape = 3.01 is outside this family's range, 0.5 to 3"),
        (lambda f: f(shape=1, rate=[1, 0]), "rate = 0 is outside"),
        (lambda f: f(np.nan, 1), "finite"),
        (lambda f: f(1, 1, scale=np.inf), "finite"),
        (lambda f: f(1j, 1), "real number"),
        (lambda f: f("1", 1), "real number"),
        (lambda f: f(10**400, 1), "real number"),
        (lambda f: f(np.ma.array([1, 2], mask=[0, 1]), 1), "real number"),
        (lambda f: f([1, 2], [1, 1, 1]), "do not broadcast"),
        (lambda f: f(shape=1), "rate is missing"),
        (lambda f: f(shape=1, rates=1), "Did you mean rate"),
        (lambda f: f(1, 1, m=1), "no parameter 'm'"),
        (lambda f: f(1, shape=1), "once each"),
        (lambda f: f.derivative("m", 1, 1), "no parameter 'm'"),
        (lambda f: f.save("none/f.json"), "does not exist"),
        (lambda f: f.save(3), "file's name"),
    ],
)
def test_a_bad_call(gamma, call, words):
    with pytest.raises(cgq.InputError, match=words):
        call(gamma)


def test_it_says_what_it_is(gamma):
    assert repr(gamma).startswith(
        "Family: 2-node gauss rule of gamma for shape in [0.5, 3] and rate in [1, 1.2]; estim"
    )
    assert (gamma.guarantee, gamma.degree) == ("estimated", 3)
    assert gamma.command == "cgq family --weight gamma -n 2 --over shape 0.5 3 --over rate 1 1.2"


def test_a_pickle_is_plain_data_under_the_public_name(gamma):
    gamma(1, 1)
    data = pickle.dumps(gamma, protocol=2)
    assert [name for code, name, _ in pickletools.genops(data) if code.name == "GLOBAL"] == ["cgq Family"]
    assert pickle.loads(data).contents == gamma.contents


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_may_be_written_again_by_another_program(patched, encoding):
    patched.save(path := Path("f.json"))
    fields = json.loads(path.read_text(), parse_float=lambda text: int(x) if (x := float(text)).is_integer() else x)
    path.write_text(json.dumps(fields, indent=1, sort_keys=True), encoding, newline="\r\n")
    assert cgq.Family.load(path).contents == patched.contents


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: "", "not valid JSON"),
        (lambda text: text[:-50], "not valid JSON"),
        (lambda text: "[1, 2]", "not a family"),
        (lambda text: text.replace('"schema": 1', '"schema": 2'), "Upgrade"),
        (lambda text: text.replace('"error"', '"mistake"'), '"error" is missing'),
        (lambda text: text.replace('"n": 2', '"n": 3'), "entries"),
        (lambda text: text.replace('"low": 0.5', '"low": "0.5"'), '"low" must be a number'),
        (lambda text: text.replace('"low": 0.5', '"low": 0.1'), "checksum"),
        (lambda text: text.replace('"coefficients": [', '"coefficients": [NaN, '), "must be a number"),
        (lambda text: text.replace('"coefficients": [', '"coefficients": [0, '), "does not match the degrees"),
        (lambda text: json.dumps(json.loads(text, parse_float=lambda x: float(f"{float(x):.14e}"))), "or rounded"),
    ],
)
def test_a_bad_file(gamma, damage, words):
    gamma.save(path := Path("f.json"))
    path.write_text(damage(path.read_text()))
    with pytest.raises(cgq.InputError, match=f"(?s)f.json .*{words}"):
        cgq.Family.load(path)


def test_only_python_needs_numpy():
    Path("numpy.py").write_text("raise ImportError")
    done = shell(f"PYTHONPATH=. '{sys.executable}' -m cgq family --weight normal --over sd 1 1.5 -n 1")
    assert done.json["type"] == "family"
    done = shell(f"""'{sys.executable}' -c 'import cgq; cgq.family("normal", 1, over=dict(sd=(1, 2)))'""")
    assert "InputError" in done.err and "pip install '.[arrays]'" in done.err

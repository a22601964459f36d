import pytest
from conftest import ROOT

WEIBULL = """summary = "Weibull, größer"
aliases = ["My.Alias"]
support = ["0", "inf"]
moment = "gamma(1 + r/k)"

[parameters.k]
require = "k > 0"
default = 0.1
"""
SAME = "rule --weight weibull --shape 3.1 -n 4"


@pytest.mark.parametrize("flags", ["--k 3.1", "--k=31/10", "--param k=0.31e1"])
@pytest.mark.parametrize("name", ["weights.d/my-law.toml", "my-law", "MY_law", "'my alias'"])
def test_ways_to_name_a_weight_and_its_parameters(cli, name, flags):
    assert cli(f"rule --weight {name} {flags} -n 4", files={"weights.d/my-law.toml": WEIBULL}) == cli(SAME)


def test_a_default_is_exact(cli):
    done = cli("moments --weight w.toml --count 2 --digits 30", files={"w.toml": WEIBULL})
    assert done.column("moment")[1] == "3628800." + "0" * 23


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends(cli, encoding, end):
    files = {"w.toml": WEIBULL.replace("\n", end).encode(encoding)}
    assert cli("rule --weight w.toml --k 3.1 -n 4", files=files) == cli(SAME)


def test_the_order_of_look_up(cli, monkeypatch):
    def mass(options=""):
        return cli(f"moments --weight legendre --count 1 {options}").column("moment")

    assert mass() == ["2.0"]
    cli(
        "--version",
        files={f"{folder}/legendre.toml": f"moment = {i}" for i, folder in enumerate(["weights.d", "env", "flag"], 3)},
    )
    assert mass() == ["3.0"]
    monkeypatch.setenv("CGQ_WEIGHTS_PATH", "missing:env")
    assert (mass(), mass("--weights-dir flag")) == (["4.0"], ["5.0"])


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ('support = [0, "inf"]\ndensity = "exp(-x)"', "exponential"),
        ('[recurrence]\nalpha = "2*k + 1"\nbeta = "k^2 if k else 1"', "exponential"),
        ('moment = "1 if r == 0 else r * moment(r-1)"', "exponential"),
        ('support = [1, 6]\npmf = "1/6"', "discrete-uniform --size 6"),
        ('support = ["-inf", "inf"]\ndensity = "exp(-x) / (1 + exp(-x))^2"\nsymmetric = true', "logistic"),
    ],
)
@pytest.mark.parametrize("command", ["rule -n 5", "moments --count 5"])
def test_any_one_description_is_enough(cli, text, same, command):
    assert cli(f"{command} --weight w.toml", files={"w.toml": text}) == cli(f"{command} --weight {same}")


def test_a_file_may_warn(cli):
    text = WEIBULL + '[[warnings]]\nwhen = "k < 1"\ntext = "a [bold]heavy\\u001b tail"'
    assert "a [bold]heavy\\x1b tail" in cli("rule --weight w.toml -n 1", files={"w.toml": text}).err
    assert not cli("rule --weight w.toml -n 1 --k 2").err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('moment = "gamma(1 + q)"', "w.toml, key moment, position 11: unknown name 'q'"),
        ('momnet = "1"', "key momnet: unknown key. Did you mean moment"),
        ('moment = "1"\n[parameters.a]\nrequire = "a >"', "key parameters.a.require, position 4"),
        ('[parameters.a]\nmoment = "1"', "Top-level keys go above"),
        ('moment = "1"\n[parameters.r]', "already in use"),
        ('moment = "1"\nparameters = 3', "expected a table"),
        ("moment = [1]", "expected a formula"),
        ('moment = "1"\nsupport = [0]', "two ends"),
        ('moment = "1"\nsupport = [1, 0]', "lower end is above"),
        ('density = "1"', "key support"),
        ('summary = "nothing"', "defines no weight"),
        ('[recurrence]\nalpha = "0"', "both alpha and beta"),
        ('moment = "moment(r)"', "from 0 to r - 1"),
        ('moment = "1/(r+1)"\nsymmetric = true', "moment 1 is not 0"),
        ('density = "2+x"\nsupport = [-1, 1]\nsymmetric = true', "not the same at x and -x"),
        ("moment = ", "not valid TOML"),
    ],
)
def test_mistakes_are_shown_by_file_and_key(cli, text, words):
    cli("rule --weight w.toml -n 2", files={"w.toml": text}).refused(2, "w.toml", words)


def test_moments_alone_cannot_be_truncated(cli):
    cli("rule --weight w.toml -n 2 --support 0 1", files={"w.toml": WEIBULL}).refused(2, "no density")


def test_the_list_survives_a_broken_file_and_keeps_text_as_text(cli):
    files = {"weights.d/bad.toml": "moment =", "weights.d/odd.toml": 'moment = 1\nsummary = "=1+1, [red]\\"x\\""'}
    done = cli("weights", files=files)
    assert len(done.rows) == len(list((ROOT / "weights.d").glob("*.toml"))) + 1 and "bad.toml" in done.err
    assert next(row["summary"] for row in done.rows if row["name"] == "odd") == '\'=1+1, [red]"x"'
    assert '[red]"x"' in cli("weights odd").out


def test_one_weights_details(cli):
    out = cli("weights hermite").out
    assert all(part in out for part in ("exp(-x^2)", "(-inf, inf)", "1.772453850905516"))
    assert cli("weights laguerre --alpha 3 --format json").json["mass"] == "6.0"
    assert "degrees of freedom; m > 0" in cli("weights scaled-chi").out

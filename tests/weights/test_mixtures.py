"""Weight expressions and --interval, against moments from mpmath."""

from pathlib import Path

import mpmath as mp
import pytest
from reference import assert_rounded, assert_rule, power_error

import cgq

HALF = mp.mpf(1) / 2


def normal(r, loc=0, scale=1):
    return mp.fsum(mp.binomial(r, j) * loc ** (r - j) * scale**j * mp.fac2(j - 1) for j in range(0, r + 1, 2))


def cut_normal(r, low, high):
    def half(end):
        return mp.sign(end) ** (r + 1) * 2 ** (mp.mpf(r) / 2 - 1) * mp.gammainc(mp.mpf(r + 1) / 2, 0, end**2 * HALF)

    return (half(high) - half(low)) / mp.sqrt(mp.pi)


def flat(r, low, high):
    return (mp.mpf(high) ** (r + 1) - mp.mpf(low) ** (r + 1)) / (r + 1)


CLOSED = {
    "0.3*normal(loc=-1, scale=1/2) + 0.65*gamma(shape=2) + 0.05*point(at=0)": lambda r: (
        (30 * normal(r, -1, HALF) + 65 * mp.gamma(r + 2) + 5 * (r == 0)) / 100
    ),
    "2*legendre(interval=(0, 3))": lambda r: 2 * flat(r, 0, 3),
    "(uniform + chi-squared(df=2)*1e+1)/pi": lambda r: (flat(r, 0, 1) + 10 * 2**r * mp.factorial(r)) / mp.pi,
    "gamma(3) * gamma(shape=2, scale=-1) + 2^-1*point(at=sqrt(2))": lambda r: (
        2 * (-1) ** r * mp.gamma(r + 2) + mp.sqrt(2) ** r / 2
    ),
    "laguerre(alpha=2, normalize=true)/4 + 0*hermite": lambda r: mp.gamma(r + 3) / 8,
    "binomial(trials=3, p=1/2, support=(1, 2)) + legendre": lambda r: (1 + 2**r) * mp.mpf(3) / 8 + flat(r, -1, 1),
    "1*normal(loc=1e30) + normal(loc=1e30 + 3)": lambda r: normal(r, 10**30) + normal(r, 10**30 + 3),
}
SAMPLED = {
    "uniform/2 + normal(support=(-1, 2), normalize=true)/2": lambda r: (
        (flat(r, 0, 1) + cut_normal(r, -1, 2) / cut_normal(0, -1, 2)) / 2
    ),
    "normal(support=(0, 1)) + 1e-20*point(at=50) + point(at=-1)": lambda r: (
        cut_normal(r, 0, 1) + mp.mpf(50) ** r / 10**20 + (-1) ** r
    ),
    "3*normal(support=(-1, 2), normalize=true)": lambda r: 3 * cut_normal(r, -1, 2) / cut_normal(0, -1, 2),
}


@pytest.mark.parametrize("text", CLOSED)
def test_closed_forms_stay_closed_and_are_proved(text):
    rule = cgq.rule(text, 5, digits=25, certify=True)
    assert rule.method != "stieltjes" and not rule.warnings
    assert_rule(rule, CLOSED[text], start=400 * ("1e30" in text))


@pytest.mark.parametrize("text", SAMPLED)
def test_sampled_parts(text):
    assert_rule(cgq.rule(text, 6, certify=True), SAMPLED[text])
    assert_rounded(cgq.moments(text, 4).columns["moment"], [SAMPLED[text](r) for r in range(4)])


@pytest.mark.parametrize("kind", ["radau", "lobatto", "averaged", "anti-gauss"])
def test_other_kinds_are_exact_to_their_degree(kind):
    rule = cgq.rule("normal(support=(-1, 2)) + point(at=3)/5", 5, kind=kind, digits=25)
    assert all(power_error(rule, r, cut_normal(r, -1, 2) + mp.mpf(3) ** r / 5) < 1e-22 for r in range(rule.degree + 1))


def test_modifiers_apply_to_the_whole_sum():
    rule = cgq.rule(
        "normal(support=(0, 1), normalize=true) + point(at=1/4) + point(at=9)", 4, scale=-2, support=(-1, 5)
    )
    assert_rule(rule, lambda r: (-2) ** r * (cut_normal(r, 0, HALF) / cut_normal(0, 0, 1) + mp.mpf(4) ** -r))
    assert rule.weight.support == ("-1", "0")
    once = cgq.rule("normal(loc=1, scale=-2)", 4, loc=3, scale=5)
    assert (once.columns, once.method) == (cgq.rule("normal", 4, loc=8, scale=10).columns, "recurrence")


def test_sampling_every_part_agrees_with_the_closed_forms():
    text = "normal(loc=-1)/3 + gamma(shape=5/2) + point(at=1)"
    assert cgq.rule(text, 6, method="stieltjes").columns == cgq.rule(text, 6).columns


@pytest.mark.parametrize(
    "text",
    [
        "hermite(loc=-pi) + hermite(loc=pi)",
        "point(at=-sqrt(2))/3 + normal + point(at=sqrt(2))/3",
        "1*gamma(shape=pi, scale=-1) + gamma(shape=pi)",
        "1*normal(loc=-1, support=(-2, 0)) + normal(loc=1, support=(0, 2))",
    ],
)
def test_mirror_images_put_a_node_at_exactly_0(text):
    rule = cgq.rule(text, 3)
    assert (rule.nodes[1], rule.warnings) == (0, ())
    assert cgq.rule(text.replace(" + ", "*(1 + 1e-30) + ", 1), 3).nodes[1] != 0


@pytest.mark.parametrize(
    ("text", "largest", "words"),
    [
        ("point(at=1) + point(at=2) + point(at=3/3)", 2, "2 support points"),
        ("point(at=sqrt(2)) + point(at=2/sqrt(2)) + point(at=sqrt(2) + 1e-60)", 2, "2 support points"),
        ("binomial(trials=2, p=1/2) + discrete-uniform(size=3, scale=2)", 5, "5 support points"),
        ("binomial(trials=9, p=1) + point", 2, "2 support points"),
        ("normal + 1e-9*student-t(df=7) + student-t(df=30)", 3, "order 7"),
        ("point + pareto(shape=4.5, support=(2, inf))", 2, "order 5"),
    ],
)
def test_points_and_moments_are_counted_across_the_parts(text, largest, words):
    with pytest.raises(cgq.NoRuleError, match=words) as caught:
        cgq.rule(text, largest + 1)
    assert cgq.rule(text, caught.value.largest).n == largest


def test_the_density_of_a_sum():
    rule = cgq.rule("uniform + 3*uniform(loc=1)", 3, kind="radau", fixed=1, extra="scaled")
    ratios = [w / s for w, s in zip(rule.weights, rule.floats("scaled_weight"))]
    assert ratios == pytest.approx([1 if x < 1 else 3 for x in rule.nodes], rel=1e-14)
    outline = cgq.rule("uniform(scale=2) + point(at=5)/4", 2, loc=1).outline()
    assert (outline.density(2), outline.atoms(0, 9)) == (0.5, [(6, 0.25)])


def test_parameters_files_and_sweeps(cli):
    files = {
        "weights.d/spike.toml": 'weight = "(1 - p)*gamma(shape=k) + p*point"\n[parameters.p]\n[let]\nk = "1/p"',
        "sweep.toml": '[[rule]]\nweight = "q*spike(p=q/2, loc=1) + uniform"\nparameters = {q = [0.5, 1]}\n'
        'interval = [0, 2]\nsupport = [0, 8]\nn = 2\noutput = "{q}.csv"',
    }
    done = cli("moments --weight spike --p 1/4 --count 3", files=files)
    assert done.column("moment") == ["1.0", "3.0", "15.0"]
    assert cli("weights spike --p 1/4 --format json").json["support"] == ["0", "inf"]
    assert cli("batch sweep.toml --jobs 1").code == 0
    line = "rule --weight 'spike(p=1/4, loc=1)/2 + uniform' --interval 0 2 --support 0 8 -n 2"
    assert Path("0.5.csv").read_text() == cli(line).out
    Path("weights.d/spike.toml").write_text('weight = "uniform"\n[parameters.p]')
    assert cli("batch sweep.toml --jobs 1").code == 0
    assert Path("0.5.csv").read_text() == cli(line).out != ""


def test_a_name_or_file_that_exists_wins(cli):
    files = {"weights.d/a+b.toml": "moment = 7", "uniform/2": "moment = 5"}
    assert cli("moments --weight a+b --count 1", files=files).column("moment") == ["7.0"]
    assert cli("moments --weight uniform/2 --count 1").column("moment") == ["5.0"]
    assert cli("moments --weight uniform/4 --count 1").column("moment") == ["0.25"]
    cli("moments --weight folder/missing --count 1").refused(2, "cannot read")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("normal - uniform()", "only be added"),
        ("normal - 0.1*uniform", "only be added"),
        ("0.5 normal + 0.5 uniform", "* is missing"),
        ("-2*normal", "positive"),
        ("inf*normal", "finite"),
        ("1 - 2*normal", "multiplied by a number"),
        ("2/normal()", "multiplied by a number"),
        ("normal*uniform", "--times"),
        ("p*normal", "give it a value"),
        ("normal + 1", "no weight"),
        ("normal +", "missing"),
        ("normal(0, 1)", "by name"),
        ("gamma(2)", "gamma(shape=2)"),
        ("2*gamma", "shape=VALUE"),
        ("normal(loc=1, loc=2)", "twice"),
        ("normal(support=1)", "two ends"),
        ("normal(scale=0)", "scale must not be 0"),
        ("normal(lok=1)", "no parameter 'lok'"),
        ("2*nromal", "Did you mean normal"),
        ("normal(loc=(1)", "not closed"),
        ("0*normal", "every factor"),
        ("2*loop", "defined by itself"),
        ("normal + pole", "moments_below"),
    ],
)
def test_mistakes(cli, text, words):
    files = {"weights.d/loop.toml": 'weight = "normal + loop"', "weights.d/pole.toml": 'moment = "1/(2.5 - r)/1000"'}
    cli("rule -n 3 --weight", text, files=files).refused(2, words)


@pytest.mark.parametrize(
    ("options", "moment"),
    [
        ({"weight": "legendre"}, lambda r: flat(r, 2, 5)),
        ({"weight": "uniform"}, lambda r: flat(r, 2, 5) / 3),
        ({"weight": "legendre", "normalize": True}, lambda r: flat(r, 2, 5) / 3),
        ({"weight": "legendre", "support": (3, 4)}, lambda r: flat(r, 3, 4)),
        ({"weight": "rys", "t": 0}, lambda r: 3 * mp.quad(lambda u: (2 + 3 * u * u) ** r, [0, 1])),
        ({"weight": "uniform(support=(0, 1/2))"}, lambda r: flat(r, 2, 5) / 6),
        ({"weight": "legendre + point(at=1)"}, lambda r: flat(r, 2, 5) + 5**r),
        ({"density": "x", "support": (0, 3)}, lambda r: flat(r + 1, 2, 5) - 2 * flat(r, 2, 5)),
        ({"density": "2*x", "support": (0, 1)}, lambda r: (flat(r + 1, 2, 5) - 2 * flat(r, 2, 5)) * 2 / 9),
        ({"moment": "2/(r+1)", "support": (0, 1)}, lambda r: 2 * flat(r, 2, 5)),
        ({"samples": [0, 1, 2, 3]}, lambda r: mp.fsum(k**r for k in (2, 3, 4, 5)) / 4),
    ],
)
def test_interval_keeps_a_laws_mass_and_other_heights(options, moment):
    assert_rule(cgq.rule(n=3, interval=(2, 5), **options), moment)


def test_a_mass_that_only_looks_like_1_is_not_taken_so_in_silence(cli):
    line = "rule --density '1 + 1e-40' --support 0 1 --interval 0 10 -n 1"
    assert "cannot be told from 1" in cli(line).err
    cli(line, "--certify").refused(4, "--normalize")
    for more in ("--normalize --certify", "--normalize --times x --certify"):
        done = cli(f"{line} {more}")
        assert (done.column("weight"), done.err) == (["1.0"], "")
    for law in ("von-mises --kappa 2", "logit-normal --sigma 1"):
        done = cli(f"rule --weight {law} --interval 0 10 -n 2")
        assert (done.column("weight"), done.err) == (["0.5", "0.5"], "")
    assert cli("rule --moment '(1 + 1e-40)/(r+1)' --support 0 1 --interval 0 10 -n 1").column("weight") == ["10.0"]


def test_the_ends_of_an_interval_are_exact():
    rule = cgq.rule("legendre", 4, interval=(0, "pi"), kind="lobatto", certify=True)
    assert (rule.nodes[0], rule.nodes[-1], rule.warnings) == (0, float(mp.pi), ())


def test_interval_refusals_and_the_warning_that_names_it(cli):
    cli("rule --weight normal --interval 0 1 -n 2").refused(2, "infinite", "--support")
    cli("rule --weight legendre --interval 1 0 -n 2").refused(2, "A below B")
    cli("rule --weight legendre --interval 0 inf -n 2").refused(2, "finite")
    cli("rule --weight legendre --interval 0 1 --loc 1 -n 2").refused(2, "one or the other")
    cli("rule --weight point --interval 0 1 -n 1").refused(2, "one point")
    cli("rule --weight legendre --support 2 3 -n 2").refused(3, "--interval")
    assert cli("rule --weight legendre --interval 0 pi -n 1 --format json").json["weight"]["interval"] == ["0", "pi"]
    assert "--interval" in cli("rule --weight legendre --support 0 10 -n 2").err
    assert "interval=(A, B)" in cli("rule --weight 'legendre(support=(0, 10))' -n 2").err
    assert cli("rule --weight legendre --support 0 inf -n 2").err == ""


def test_a_seeded_part_of_the_sweep():
    from sweeps.mixtures import Case, judge

    assert {judge(Case(seed))[0] for seed in (1, 2, 3)} <= {"right", "proved", "rightly refused"}


@pytest.mark.parametrize("command", ["rule", "grid", "recurrence", "polynomials", "moments", "integrate", "verify"])
def test_help_groups_the_options(cli, command):
    lines = cli(command, "--help-all").out.splitlines()
    headings = [i for i, line in enumerate(lines) if line.endswith(":") and line[0] != " "]
    assert len(headings) >= 6 and "Options:" not in lines
    assert any(line.startswith("  --digits") for line in lines[lines.index("Digits and proof:") :][:2])

"""Other spellings of parameters, and other names of weights."""

import json
from pathlib import Path

import mpmath as mp
import pytest
from known_moments import FAMILIES, expansion
from reference import assert_rule

import cgq
from cgq.weights.named import catalogue

SAME = [
    ("normal --mean 1 --sd 2", "normal --loc 1 --scale 2"),
    ("norm --mu pi --sigma 1e-30", "normal --loc pi --scale 1e-30"),
    ("normal --mean 1 --variance 3", "normal --loc 1 --scale 'sqrt(3)'"),
    ("normal --mean 1 --sd 2 --loc 10 --scale -3", "normal --loc 7 --scale -6"),
    ("normal --sd 2 --mean 1 --support 0 4 --normalize", "truncated-normal --mu 1 --sigma 2 --lower 0 --upper 4"),
    ("'normal(mean=1, sd=2)/2 + expon(rate=4)/2'", "'normal(loc=1, scale=2)/2 + exponential(scale=1/4)/2'"),
    ("gamma --shape 2 --rate 3", "gamma --shape 2 --scale 1/3"),
    ("gamma --mean 6 --sd 2", "gamma --shape 9 --scale 2/3"),
    ("gamma --mean 6 --shape 4", "gamma --shape 4 --scale 1.5"),
    ("exponential --mean 5", "gamma --shape 1 --scale 5"),
    ("lnorm --meanlog 1 --sdlog 0.5", "lognormal --mu 1 --sigma 0.5"),
    ("unif --min -2 --max 5", "uniform --interval -2 5"),
    ("halfnorm --sigma 3", "chi --df 1 --scale 3"),
    ("rayleigh --sigma 3", "rice --b 0 --scale 3"),
    ("beta --shape1 2 --shape2 3", "beta --a 2 --b 3"),
    ("pois --lambda 3", "poisson --mu 3"),
    ("poisson --rate 3", "poisson --mean 3"),
    ("binom --size 9 --prob 0.2", "binomial --trials 9 --p 0.2"),
    ("nbinom --size 1 --prob 0.2 --loc 1", "geometric --p 0.2"),
    ("invgauss --mean 2 --shape 8", "generalized-inverse-gaussian --p -1/2 --b 4 --scale 2"),
    ("ncx2 --df 3 --ncp 0", "chisq --df 3"),
    ("nct --df 9 --ncp 0", "t --df 9"),
]


@pytest.mark.parametrize(("spelled", "plain"), SAME)
def test_two_spellings_give_one_table(cli, spelled, plain):
    one, other = (cli(f"rule --weight {weight} -n 3 --digits 30") for weight in (spelled, plain))
    assert (one.code, one.out) == (0, other.out)


@pytest.mark.parametrize(("mean", "sd"), [("500", "270"), ("1e-9", "1e-40"), ("1", "1000")])
def test_a_lognormal_by_its_own_mean_and_sd(mean, sd):
    rule = cgq.rule("lognormal", 4, mean=mean, sd=sd, certify=True)
    assert_rule(rule, lambda r: mp.mpf(mean) ** r * (1 + (mp.mpf(sd) / mp.mpf(mean)) ** 2) ** (r * (r - 1) // 2), 200)
    assert dict(rule.weight.parameters) == {"mean": mean, "sd": sd}


def test_a_shift_costs_no_digits():
    rule = cgq.rule("normal", 4, mean="1e40", sd=1, digits=50)
    standard = FAMILIES["normal"].moments({})
    assert_rule(rule, lambda r: expansion(r, mp.mpf(10) ** 40, 1, standard), start=400)


@pytest.mark.parametrize(
    ("weight", "message"),
    [
        ("normal --mean 1 --mu 1", "both set the location"),
        ("lognormal --mean 5 --sd 1 --sigma 1", "both set sigma"),
        ("lognormal --mean 0.5 --sigma 1", "needs the parameter sd"),  # numpy's mean is that of the logarithm
        ("inverse-gaussian --mu 1 --shape 2", "needs the parameter mean"),
        ("gamma --rate 3", "needs the parameter shape"),
        ("gamma --shape 2 --rate 0", "requires rate > 0"),
        ("normal --sd -1", "requires sd > 0"),
        ("normal --mean inf", "must be finite"),
        ("uniform --min 2 --max 1", "requires min < max"),
        ("poisson --lambda -1", "mean = lambda = -1"),
        ("normal --std 1", "Did you mean sd?"),
        ("logistic --mean 1", "use --loc and --scale"),
        ("truncnorm", "unknown weight"),
        ("geom --p 0.5", "unknown weight"),
    ],
)
def test_refusals(cli, weight, message):
    done = cli(f"rule --weight {weight} -n 2")
    assert done.code == 2 and message in done.err


def test_a_formula_keeps_a_name_that_is_also_a_spelling(cli):
    done = cli("integrate --weight normal --g 'exp(sigma*x)' --sigma 2 -n 30")
    assert (float(done.rows[0]["value"]), done.err) == (float(mp.exp(2)), "")
    done = cli("integrate --weight normal --g '(x - mean)^2' --mean 1 --sd 2 -n 2")
    assert done.rows[0]["value"] == "5.0" and "your formula reads mean" in done.err


def test_spellings_in_a_file_of_ones_own(cli):
    Path("own.toml").write_text(
        'weight = "beta(a=a, b=1)"\nparameters.a = {}\n'
        'spellings.power = { gives = { a = "power + 1" } }\nspellings.end = { gives = { scale = "end" } }\n'
    )
    assert cgq.moments("own.toml", 2, power=1, end=-3).moments == (1, -2)
    assert "scale not 0" in cli("rule --weight own.toml --a 1 --end 0 -n 2").err
    listed = json.loads(cli("weights own.toml --format json").out)["spellings"]
    assert listed["power"]["gives"] == {"a": "power + 1"}


@pytest.mark.parametrize(
    ("spelling", "message"),
    [
        ("a = { gives = { scale = 2 } }", "already in use"),
        ("s = {}", "must set something"),
        ("s = { gives = { b = 1 } }", "unknown key"),
        ("s = { gives = { a = 'a' } }", "unknown name 'a'"),
    ],
)
def test_mistakes_in_a_spelling(cli, spelling, message):
    Path("own.toml").write_text(f"moment = 'a^r'\nparameters.a = {{}}\nspellings.{spelling}\n")
    assert message in cli("rule --weight own.toml --a 1 -n 1").err


def test_no_two_weights_share_a_name():
    names = [
        catalogue.canonical(alias) for name in catalogue.files() for alias in (name, *catalogue.find(name).aliases)
    ]
    assert len(names) == len(set(names))


@pytest.mark.parametrize(
    ("weight", "words"),
    [
        ("t --df 3", "of noncentral-t."),
        ("chisq --df 3", "of noncentral-chi-squared."),
        ("f --df1 3 --df2 4", "only of"),
    ],
)
def test_ncp_points_to_the_noncentral_laws(cli, weight, words):
    cli(f"rule --weight {weight} --ncp 1 -n 1").refused(2, words, "noncentral")


def test_scaled_chi_takes_df(cli):
    assert cli("rule --weight scaled-chi --df 7 -n 3").rows == cli("rule --weight scaled-chi --m 7 -n 3").rows


@pytest.mark.parametrize(
    ("weight", "mean", "warning"),
    [
        ("gamma --shape 2 --rate 4 --scale 1/4", "0.125", "rate has already scaled gamma"),
        ("exponential --mean 2 --scale 3 --support 0 1e9", "6.0", "mean has already scaled"),
        ("normal --mean 1 --scale 2", "2.0", "multiplies the mean"),
        ("normal --mu 1 --loc 2", "3.0", "mu has already shifted"),
        ("'normal(mean=1, scale=2)'", "2.0", "give loc in place of mean"),
        ("normal --sd 2 --loc 1", "1.0", ""),
        ("poisson --mean 2 --scale 3", "6.0", ""),
    ],
)
def test_placing_a_weight_twice_is_warned_of(cli, weight, mean, warning):
    done = cli(f"rule --weight {weight} -n 1")
    assert done.column("node") == [mean] and warning in done.err and bool(done.err) == bool(warning)

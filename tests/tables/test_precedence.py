"""A parameter of the user's own formula or file wins over every option that came after 0.1.0."""

import shlex
from pathlib import Path

import click
import pytest
from conftest import ROOT, need, shell

import cgq
from cgq.batch.expansion import KEYS
from cgq.cli.group import cgq as group
from cgq.options import options_of
from cgq.tables import precedence
from cgq.tables.request import Request

LINES = {
    "rule": "-n 1",
    "recurrence": "-n 1",
    "moments": "--count 1",
    "integrate": "--g 1 -n 1",
    "verify": "table.csv",
}


def newer_flags(command):
    options = group.get_command(click.Context(group), command).params
    names = {flag[2:] for option in options for flag in option.opts if flag.startswith("--")}
    return sorted(name for name in names if name.replace("-", "_") not in precedence.released_flags(command))


NEWER_FIELDS = [name for name in options_of(Request) if name not in precedence.KEYWORDS]


@pytest.mark.parametrize("command", LINES)
def test_every_newer_flag_yields(cli, command):
    assert "interval" in newer_flags(command)
    for flag in newer_flags(command):
        name = flag.replace("-", "_")
        files = {"own.toml": f'moment = "{name}"\n[parameters.{name}]\ndefault = 1', "table.csv": "node,weight\n1,7\n"}
        for weight in (f"--moment {name}", "--weight own.toml"):
            done = cli(f"{command} --{flag} 7 {weight} {LINES[command]}", files=files)
            assert done.code == 0 and "7" in done.out, (flag, done.err)


@pytest.mark.parametrize("name", NEWER_FIELDS)
def test_keywords_and_sweep_keys_yield_and_the_command_is_the_old_one(cli, name):
    rule = cgq.rule(moment=f"{name}^r", n=1, **{name: 3})
    assert (rule.nodes, rule.command) == ((3,), f"cgq rule --moment '{name}^r' --{name} 3 -n 1")
    sweep = f'[[rule]]\nweight = "own.toml"\n{name} = [2, 3]\nn = 1\noutput = "{{{name}}}.csv"'
    files = {"in/own.toml": f'moment = "{name}^r"\n[parameters.{name}]', "in/sweep.toml": sweep}
    done = cli("batch in/sweep.toml --jobs 1", files=files)
    if name in KEYS["rule"]:
        assert (done.code, Path("in/3.csv").read_text()) == (0, "node,weight\n3.0,1.0\n")
    assert cgq.moments("in/own.toml", 2, **{name: 3}).moments == (1, 3)


def test_a_functions_own_keyword_yields():
    assert cgq.verify(([3], [1]), moment="node_column^r", node_column=3).ok


def test_the_integrands_parameters_win_too(cli):
    assert cli("integrate --weight uniform --g interval --interval 4 -n 1").column("value") == ["4.0"]


def test_with_param_the_option_is_free_and_the_command_says_both(cli):
    rule = cgq.rule(moment="interval/(r+1)", n=1, support=(0, 1), interval=(0, 4), parameters={"interval": 3})
    assert (rule.nodes, rule.weights) == ((2,), (12,))
    assert cli(shlex.join(shlex.split(rule.command)[1:])).out == "node,weight\n2.0,12.0\n"


def test_a_weight_from_a_pipe_is_read_once():
    file = """printf 'moment = "interval^r"\\n[parameters.interval]'"""
    done = shell(f"{file} | cgq rule --weight - --interval 3 -n 1; cgq rule --weight <({file}) --interval=3 -n 1")
    assert done.out == "node,weight\n3.0,1.0\n" * 2


def test_the_start_of_a_newer_flag_is_still_a_parameter(cli):
    assert cli("rule --moment inter^r --inter 3 -n 1").column("node") == ["3.0"]


def test_make_passes_such_a_parameter():
    need("make")
    Path("weights.d").mkdir()
    Path("weights.d/own.toml").write_text('moment = "interval^r"\n[parameters.interval]')
    assert shell(f"make -f '{ROOT}/docs/tables.mk' tables/own_interval3_n1.csv").code == 0
    assert Path("tables/own_interval3_n1.csv").read_text() == "node,weight\n3.0,1.0\n"


def test_a_grids_flags_yield_to_an_axis_of_ones_own(cli):
    files = {"own.toml": 'moment = "mean^r"\n[parameters.mean]'}
    assert cli("grid --axis own.toml --axis normal --mean 3 -n 1", files=files).out == "x1,x2,weight\n3.0,0.0,1.0\n"
    assert cgq.grid(["normal(loc=cov)", "own.toml"], 1, mean=3, cov=2).nodes == ((2, 3),)
    assert cli("grid --axis 'poisson(mean=1)' --mean 3 -n 1").column("x1") == ["4.0"]
    sweep = '[[grid]]\naxis = ["../own.toml", "normal"]\nmean = 3\nn = 1\noutput = "g.csv"'
    assert cli("batch in/sweep.toml --jobs 1", files={"in/sweep.toml": sweep}).code == 0
    assert Path("in/g.csv").read_text() == "x1,x2,weight\n3.0,0.0,1.0\n"


@pytest.mark.parametrize("name", ["normalize", "extra", "delimiter", "decimal", "encoding"])
def test_options_that_only_grid_gained_later_yield_there(cli, name):
    axis, table = f"normal(loc={name})", "x1,weight\n3.0,1.0\n"
    assert cli(f"grid --axis '{axis}' --{name} 3 -n 1").out == table
    assert cgq.grid(axis, 1, **{name: 3}).nodes == ((3,),)
    sweep = f'[[grid]]\naxis = "{axis}"\n{name} = 3\nn = 1\noutput = "g.csv"'
    assert cli("batch sweep.toml --jobs 1", files={"sweep.toml": sweep}).code == 0
    assert Path("g.csv").read_text() == table


@pytest.mark.parametrize(
    "command", ["recurrence -n 2", "polynomials -n 2", "moments --count 2", "family --over loc 0 1 -n 1"]
)
@pytest.mark.parametrize("option", ["--via normal", "--split 0,1", "--bins 2", "--panels 2", "--jacobian"])
def test_another_commands_option_is_refused_as_such(cli, command, option):
    cause = f"Error: {option.split()[0]} does not go with cgq {command.split()[0]}, which"
    cli(f"{command} --weight normal {option}").refused(2, cause, "an option of cgq rule, cgq integrate, cgq verify.")


def test_another_functions_keyword_is_refused_as_such():
    with pytest.raises(cgq.InputError, match=r"^via does not go with cgq\.recurrence"):
        cgq.recurrence(samples=[1, 2], n=1, via="normal")
    with pytest.raises(cgq.InputError, match=r"(?s)^legendre has no parameter 'mean'.*cgq\.grid"):
        cgq.rule("legendre", 1, mean=1)

"""A weight's parameters as flags of their own, and shell completion for them and for weights."""

import shlex
from collections.abc import Collection, Iterable
from typing import Any

import click
lazy from click.shell_completion import CompletionItem

from cgq.cli import streams
from cgq.errors import CgqError, InputError, excerpt, suggestion
from cgq.options import flag as flag_of
from cgq.output.text import printable
from cgq.reader.documents import Document
from cgq.tables import precedence
from cgq.weights.named import catalogue
from cgq.weights.sources import NO_WEIGHT
from cgq.weights.spec import SOURCES
lazy from cgq.api import misplaced
lazy from cgq.cli.help import write_options


class _HelpAll(click.Option):
    common = True

    def __init__(self) -> None:
        text = "Show every option."
        super().__init__(["--help-all"], is_flag=True, is_eager=True, expose_value=False, callback=_show_all, help=text)


def _show_all(ctx: click.Context, _: click.Parameter, given: bool) -> None:
    if given and not ctx.resilient_parsing:
        ctx.meta["cgq.help_all"] = True
        click.echo(ctx.get_help(), color=ctx.color)
        ctx.exit()


class WeightCommand(click.Command):
    """Reads any unknown `--NAME VALUE` as `--param NAME=VALUE`."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.params.append(_HelpAll())

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        arities = {
            flag: 0 if option.is_flag else option.nargs
            for option in self.get_params(ctx)
            if isinstance(option, click.Option)
            for flag in option.opts
        }
        claimed, weight = ((), None) if ctx.resilient_parsing else _claimed(self.name or "", args, arities)
        arities = {flag: arity for flag, arity in arities.items() if _name(flag) not in claimed}
        rewritten: list[str] = []
        sources: dict[str, list[str]] = {}
        bare: list[int] = []
        unknown, words = [], iter(args)
        for word in words:
            flag, equals, value = word.partition("=")
            if word == "--":
                rewritten += [word, *words]
            elif flag in arities or not flag.startswith("--"):
                values = [w for _, w in zip(range(arities.get(flag, 0) - bool(equals)), words)]
                bare += [len(rewritten)] * (not word.startswith("-"))
                rewritten += [word, *values]
                if flag.startswith("--") and flag[2:] in SOURCES:
                    sources.setdefault(flag, []).extend([value] if equals else values)
            else:
                given = value if equals else next(words, None)
                if given is None or given.startswith("--") or (given in arities and not equals):
                    if not ctx.resilient_parsing:
                        ctx.fail(
                            misplaced.refusal(_name(flag), self.name or "")
                            or f"{excerpt(flag)} is no option, or a parameter with no value.{suggestion(flag, arities)}"
                        )
                    continue
                unknown.append(flag)
                rewritten += ["--param", f"{_name(flag)}={given}"]
        if not ctx.resilient_parsing:
            streams.warn(_overridden(sources))
        ctx.meta["cgq.unknown"] = {flag: list(arities) for flag in unknown}
        if not ctx.resilient_parsing and not any(isinstance(own, click.Argument) for own in self.params):
            _refuse_bare_words(ctx, rewritten, bare, arities)
        rest = super().parse_args(ctx, rewritten)
        if isinstance(weight, Document):
            ctx.params["weight"] = weight
        return rest

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        write_options(self, ctx, formatter, every=ctx.meta.get("cgq.help_all", False))

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except InputError as error:
            # A parameter that the weight lacks may be another command's option, or a misspelt one.
            names = map(_name, ctx.meta["cgq.unknown"])
            if (message := misplaced.explained(str(error), names, self.name or "")) != str(error):
                raise InputError(message) from None
            for flag, options in ctx.meta["cgq.unknown"].items():
                if str(error).startswith(NO_WEIGHT) and (hint := _misspelt_source(flag)):
                    raise InputError(f"{error}\n{excerpt(flag)} is not an option.{hint}") from None
                if repr(_name(flag)) in str(error) and len(flag) > 2 + (flag != "--n"):
                    hint = " Did you mean -n?" if flag == "--n" else suggestion(flag, options)
                    hint = "" if "Did you mean" in str(error) else hint
                    raise InputError(f"{error}\n{flag} is not an option either.{hint}") from None
            raise

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[CompletionItem]:
        flags = _items(((f"--{name}", text) for name, text in _parameters(ctx)), incomplete)
        return (flags if incomplete.startswith("-") else []) + super().shell_complete(ctx, incomplete)


def _refuse_bare_words(ctx: click.Context, words: list[str], bare: list[int], flags: Collection[str]) -> None:
    """Answer `cgq rule normal 5` with the command that was probably meant. `bare` indexes the words without a flag."""
    size, source = "-n" if "-n" in flags else "--count", "--axis" if "--axis" in flags else "--weight"
    meant = list(words)
    for index in reversed(bare):
        meant.insert(index, size if words[index].isdecimal() else source)
    sources = [word for word in meant if word.partition("=")[0] in map("--{}".format, SOURCES)]
    if bare and meant.count(size) <= 1 and len(sources) <= 1:  # otherwise a word is left over, as click will say
        command = shlex.join(["cgq", ctx.info_name or "", *meant])
        ctx.fail(f"{excerpt(words[bare[0]])} needs a flag before it.\nTry: {printable(command)}")


def _name(flag: str) -> str:
    return flag[2:].replace("-", "_")


def _claimed(command: str, args: list[str], arities: dict[str, int]) -> tuple[set[str], object]:
    """Return the newer options on a command line that are really parameters, and the weight, which this may read."""
    released, used = precedence.released_flags(command), 0
    given: dict[str, list[str]] = {}
    for index, word in enumerate(args):
        flag, equals, value = word.partition("=")
        if index >= used and word == "--":
            break
        if index >= used and flag in arities:
            name = _name(flag) if flag.startswith("--") else ""
            given.setdefault(name, []).extend([value] if equals else args[index + 1 : index + 2])
            # How many words a newer flag takes depends on what it turns out to be.
            used = index + 1 + (arities[flag] - len(equals) if name in released or not name else 0)
    if not (newer := set(given) - released - {""}):
        return set(), None
    options: dict[str, object] = {name: values[-1] for name, values in given.items() if values}
    options |= {name: given.get(name) for name in ("weights_dir", "axis")}
    named = {name.strip(): value for name, _, value in (pair.partition("=") for pair in given.get("param", ()))}
    return precedence.claimed(newer, options, named), options.get("weight")


def _misspelt_source(flag: str) -> str:
    """Return a hint if a flag is close to one that gives a weight, and is no weight's parameter."""
    name = _name(flag)
    return "" if catalogue.taking(name) else suggestion(flag, map(flag_of, SOURCES))


def _overridden(sources: dict[str, list[str]]) -> list[str]:
    """Warn of a source that is given again. Whoever types two weights may expect their sum or product."""
    return [
        f"{flag} is given more than once. Only the last counts, and {' and '.join(map(excerpt, earlier))} is ignored."
        for flag, values in sources.items()
        if (earlier := [value for value in values if value != values[-1]])
    ]


def read_parameters(pairs: Iterable[str]) -> dict[str, str]:
    """Return the values of `--param NAME=VALUE` by name."""
    parameters: dict[str, str] = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"--param takes NAME=VALUE, not {excerpt(pair)}.")
        if parameters.setdefault(name.strip(), value) != value:
            raise InputError(f"the parameter {excerpt(name)} is given twice.\nKeep one value.")
    return parameters


def _items(choices: Iterable[tuple[str, str]], incomplete: str) -> list[CompletionItem]:
    return [
        CompletionItem(word, help=" ".join(text.split()))
        for word, text in choices
        if word.startswith(incomplete) and word.isprintable()
    ]


def _parameters(ctx: click.Context) -> list[tuple[str, str]]:
    weight = ctx.params.get("weight")
    if not isinstance(weight, str) or weight == "-":
        return []
    try:
        definition = catalogue.find(weight, ctx.params.get("weights_dir") or ())
    except CgqError:
        return []
    own = [(name, parameter.help) for name, parameter in definition.parameters.items()]
    return own + [(name, spelling.help) for name, spelling in definition.spellings.items()]


def complete_weight(ctx: click.Context, _: click.Parameter, incomplete: str) -> list[CompletionItem]:
    try:
        names = catalogue.files(ctx.params.get("weights_dir") or ())
    except CgqError:
        return []
    return _items(((name, "") for name in names), incomplete) or [CompletionItem(incomplete, type="file")]


def complete_param(ctx: click.Context, _: click.Parameter, incomplete: str) -> list[CompletionItem]:
    return _items(((f"{name}=", text) for name, text in _parameters(ctx)), incomplete)

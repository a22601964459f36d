"""Which names a weight's parameters may be given by: their own, or other spellings that stand for them."""

from collections.abc import Collection, Mapping

from cgq.errors import InputError, excerpt, suggestion
from cgq.formula.interpreter import Formula
from cgq.weights.named import catalogue
from cgq.weights.named.definition import Definition
from cgq.weights.spec import Scalar

PLACING = "To shift or scale any weight, use --loc and --scale."
_NOUNS = {"loc": "the location", "scale": "the scale"}
_MOST_NAMED = 2
"""A parameter that more weights have, such as `shape`, does not tell which of them was meant."""


def check_parameters(definition: Definition, given: Collection[str]) -> dict[str, Formula]:
    """Refuse a parameter that is unknown, missing or set twice. Return what the other spellings among them set."""
    own, spellings = definition.parameters, definition.spellings
    for name in given:
        if name not in own and name not in spellings:
            raise _unknown(definition, name)
    setters, formulas = {name: name for name in given if name in own}, {}
    for name, spelling in ((name, spellings[name]) for name in given if name in spellings):
        for target, formula in spelling.gives.items():
            if (other := setters.setdefault(target, name)) != name:
                noun = target if target in own else _NOUNS[target]
                raise InputError(f"{other} and {name} both set {noun} of {definition.name}.\nKeep one of them.")
            formulas[target] = formula
        for formula in filter(None, (spelling.require, *spelling.gives.values())):
            if lacking := [other for other in formula.names if other in spellings and other not in given]:
                raise _lacking(f"with {name}, {definition.name}", lacking[0], spellings[lacking[0]].help)
    for name, parameter in own.items():
        if name not in setters and parameter.default is None:
            raise _lacking(definition.name, name, parameter.help)
    return formulas


def share(
    definition: Definition, given: Mapping[str, Scalar], read: Collection[str]
) -> tuple[dict[str, Scalar], list[str]]:
    """Return the parameters that go to a weight, when the user's own formula has `read` some; and any warning.

    They share the weight's own. A spelling is the formula's alone, as it was before there were spellings.
    """
    kept = {name: value for name, value in given.items() if name in definition.parameters or name not in read}
    taken = " and ".join(name for name in given if name in definition.spellings and name not in kept)
    if not taken or definition.spellings.keys().isdisjoint(kept):
        return kept, []
    doubt = f"your formula reads {taken}, so {definition.name} does not"
    way_out = "For the weight to have it too, use another name in the formula."
    try:
        check_parameters(definition, kept)
    except InputError as error:
        raise InputError(f"{doubt}; and {str(error).splitlines()[0]}\n{way_out}") from None
    return kept, [f"{doubt}. {way_out}"]


def _unknown(definition: Definition, name: str) -> InputError:
    own, others = (", ".join(names) for names in (definition.parameters, definition.spellings))
    known = f"Its parameters are {own or others}" if own or others else "It takes no parameters"
    known += f"; or, spelled otherwise, {others}" if own and others else ""
    hint = suggestion(name, [*definition.parameters, *definition.spellings])
    hint += _other_weights(definition, name)
    return InputError(f"{definition.name} has no parameter {excerpt(name)}.{hint}\n{known}. {PLACING}")


def _other_weights(definition: Definition, name: str) -> str:
    """Point to a variant of the weight that has the parameter, as noncentral-t is of t; or to the few that have it."""
    takers = catalogue.taking(name) if definition.name in catalogue.files() else []
    endings = tuple(f"-{catalogue.canonical(own)}" for own in (definition.name, *definition.aliases))
    if variants := [weight for weight in takers if weight.endswith(endings)]:
        return f" It is a parameter of {' and '.join(variants)}."
    is_rare = 0 < len(takers) <= _MOST_NAMED and not suggestion(name, [*definition.parameters, *definition.spellings])
    return f" In the catalogue, it is a parameter only of {' and '.join(takers)}." if is_rare else ""


def _lacking(subject: str, name: str, meaning: str) -> InputError:
    return InputError(
        f"{subject} needs the parameter {name}{meaning and f' ({meaning})'}.\n"
        f"Give --{name} VALUE, or --param {name}=VALUE."
    )

"""The catalogue of weights, as text."""

from collections.abc import Mapping
from typing import Any

from cgq.errors import CgqError
from cgq.tables import compute
from cgq.tables.request import Request
from cgq.weights.named import catalogue
from cgq.weights.named.catalogue import Folders
from cgq.weights.named.definition import Definition


def _unstated_support(definition: Definition) -> list[str]:
    return ["the parts' lowest", "their highest"] if definition.expression else ["-inf", "inf"]


def _entry(definition: Definition) -> dict[str, Any]:
    parameters = {
        name: {
            "help": parameter.help,
            "default": parameter.default and parameter.default.text,
            "require": parameter.require and parameter.require.text,
        }
        for name, parameter in definition.parameters.items()
    }
    spellings = {
        name: {
            "help": spelling.help,
            "require": spelling.require and spelling.require.text,
            "gives": {target: formula.text for target, formula in spelling.gives.items()},
        }
        for name, spelling in definition.spellings.items()
    }
    return {
        "name": definition.name,
        "summary": definition.summary,
        "aliases": list(definition.aliases),
        "support": [end.text for end in definition.support] if definition.support else _unstated_support(definition),
        "parameters": parameters,
        "spellings": spellings,
    }


def listing(folders: Folders) -> tuple[list[dict[str, Any]], list[str]]:
    """Return every weight in reach, and a warning for each file that cannot be read."""
    entries, warnings = [], []
    for path in catalogue.files(folders).values():
        try:
            entries.append(_entry(catalogue.find(path)))
        except CgqError as error:
            warnings.append(str(error))
    return entries, warnings


def details(name: str, folders: Folders, parameters: Mapping[str, str]) -> dict[str, Any]:
    """Return one weight's formulas, and its mass as a number if its parameters are known."""
    document = catalogue.locate(name, folders)
    definition = catalogue.find(document)
    formulas = {key: " ".join(formula.text.split()) for key, formula in definition.formulas.items()}
    formulas |= {"weight": " ".join(definition.expression.text.split())} if definition.expression else {}
    mass, entry = formulas.pop("mass", None), _entry(definition)
    if parameters or all(parameter.default for parameter in definition.parameters.values()):
        try:
            weight = compute.moments(
                Request(weight=document, parameters=parameters, weights_dir=folders, count=1)
            ).weight
            mass, entry = weight.mass, entry | ({"support": list(weight.support)} if definition.expression else {})
        except CgqError:
            if parameters:
                raise
    elif mass is None and "moment" in formulas:
        mass = "1" if formulas["moment"].startswith("1 if r == 0 else") else "the moment at r = 0"
    elif mass is None and "cumulant" in formulas:
        mass = "1"
    let = {key: " ".join(formula.text.split()) for key, formula in definition.let.items()}
    return entry | {
        "mass": mass or "the integral of the weight",
        "formulas": formulas,
        "let": let,
        "file": document.name,
    }

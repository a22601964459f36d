"""The family that Python's callers hold. It needs numpy only when it is called."""

import os
import warnings
from functools import cached_property
from typing import Any

from cgq import files
from cgq.errors import CgqWarning, InputError, excerpt, missing_extra, suggestion
from cgq.families import stored
from cgq.families.family_request import shown
lazy from cgq.families.evaluator import Array, PatchEvaluator

_PLACEMENT = {"loc": 0.0, "scale": 1.0}


def numpy() -> Any:
    try:
        import numpy
    except ImportError:
        raise missing_extra("a family in Python", "numpy", "arrays") from None
    return numpy


class Family:
    """A rule as a function of one or two parameters: an estimate in doubles, interpolated from true rules.

    `cgq.family` builds one, and `Family.load` reads one. Call it with the parameters for its nodes and weights.
    """

    guarantee = "estimated"

    def __init__(self, contents: stored.Contents) -> None:
        self.contents = contents
        self._names = [own.name for own in contents.over]
        self.n, self.kind, self.degree = contents.n, contents.kind, contents.degree
        self.command, self.warnings = contents.command, contents.warnings
        self.error = contents.error
        """The largest error met at check points, with a margin.

        It is relative: for a weight, to itself; for a node, to the larger of it and its gap to the next.
        """

    @property
    def over(self) -> dict[str, tuple[float, float]]:
        """Each parameter's range."""
        return {name: (low, high) for name, low, high in self.contents.over}

    def __call__(self, /, *values: Any, **named: Any) -> tuple[Array, Array]:
        """Return the nodes and weights. Parameters broadcast: the shape S gives two arrays of the shape S + (n,).

        The parameters go by name, or in the order of `over`. With `loc` or `scale`, which need no range, the nodes
        are loc + scale x. Raises InputError for a parameter outside its range.
        """
        return self._evaluate(None, values, named)

    def derivative(self, parameter: str, /, *values: Any, **named: Any) -> tuple[Array, Array]:
        """Return the derivatives of the nodes and weights in a parameter, `loc` or `scale`. The rest is as a call."""
        if parameter not in (*self._names, *_PLACEMENT):
            raise self._unknown(parameter)
        return self._evaluate(parameter, values, named)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the family as JSON, whole or not at all."""
        files.check_writable([name := _file_name(path)])
        files.write_all({name: stored.as_json(self.contents).encode()})

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Family:
        """Read what `save` or `cgq family` wrote, and issue its warnings. Raises InputError for any other file."""
        family = cls(stored.read(_file_name(path)))
        for message in family.warnings:
            warnings.warn(message, CgqWarning, stacklevel=2)
        return family

    def describe(self) -> str:
        """Return one line on the rule, the weight and the ranges."""
        settings = ", ".join(f"{name}={text}" for name, text in self.contents.settings.items())
        ranges = " and ".join(f"{name} in [{shown(low)}, {shown(high)}]" for name, low, high in self.contents.over)
        return f"{self.n}-node {self.kind} rule of {self.contents.weight}{settings and f' ({settings})'} for {ranges}"

    def __repr__(self) -> str:
        count = self.contents.true_rules
        return f"Family: {self.describe()}; estimated in doubles from {count:,} true rules, error {self.error:.1e}"

    def __getstate__(self) -> dict[str, Any]:
        return stored.document(self.contents)

    def __setstate__(self, state: dict[str, Any]) -> None:
        Family.__init__(self, stored.contents_of(state, "the pickle"))

    @cached_property
    def _evaluator(self) -> PatchEvaluator:
        numpy()
        return PatchEvaluator(self.contents.patches)

    def _evaluate(self, by: str | None, values: tuple[Any, ...], named: dict[str, Any]) -> tuple[Array, Array]:
        point = self._point(values, named)
        if not named and by is None:
            return self._rule(point, None)
        for name in named:
            if name not in _PLACEMENT:
                raise self._unknown(name)
        np, axis = numpy(), self._names.index(by) if by in self._names else None
        loc, scale = (_finite(name, named.get(name, default))[..., None] for name, default in _PLACEMENT.items())
        x, w = self._rule(point, axis)
        shape = _common_shape(x[..., 0], loc[..., 0], scale[..., 0]) + x.shape[-1:]
        if by is None:
            x = loc + scale * x
        elif axis is not None:
            x = scale * x
        else:
            x, w = x if by == "scale" else np.ones_like(x), np.zeros_like(w)
        # A negative scale reverses the rule, so that its nodes still ascend.
        x, w = (np.where(np.broadcast_to(scale < 0, shape), own[..., ::-1], own) for own in (x, w))
        return x, w

    def _point(self, values: tuple[Any, ...], named: dict[str, Any]) -> list[Any]:
        """Take the parameters out of a call's arguments."""
        if len(values) > len(self._names) or (values and any(name in named for name in self._names[: len(values)])):
            raise InputError(f"this family takes {' and '.join(self._names)}, once each.")
        try:
            return [*values, *[named.pop(name) for name in self._names[len(values) :]]]
        except KeyError as error:
            if others := [name for name in named if name not in (*self._names, *_PLACEMENT)]:
                raise self._unknown(others[0]) from None
            raise InputError(f"{error.args[0]} is missing.\nGive a value to {' and '.join(self._names)}.") from None

    def _rule(self, point: list[Any], axis: int | None) -> tuple[Array, Array]:
        for value, (_, low, high) in zip(point, self.contents.over):
            if not (isinstance(value, (float, int)) and low <= value <= high):
                entries = self._evaluator.at_many(self._arrays(point), axis)
                break
        else:
            entries = self._evaluator.at_one(tuple(point), axis)
        return entries[..., : self.n], entries[..., self.n :]

    def _arrays(self, point: list[Any]) -> list[Array]:
        arrays = [_finite(name, value) for name, value in zip(self._names, point)]
        for values, (name, low, high) in zip(arrays, self.contents.over):
            if (outside := values[(values < low) | (values > high)]).size:
                raise InputError(
                    f"{name} = {shown(float(outside[0]))} is outside this family's range, "
                    f"{shown(low)} to {shown(high)}.\nBuild the family over a wider one, or bound the search."
                )
        shape = _common_shape(*arrays)
        return [numpy().broadcast_to(values, shape) for values in arrays]

    def _unknown(self, name: object) -> InputError:
        return InputError(
            f"this family has no parameter {excerpt(str(name))}.{suggestion(str(name), self._names)}\n"
            f"It takes {', '.join(dict.fromkeys((*self._names, *_PLACEMENT)))}."
        )


def _finite(name: str, value: Any) -> Array:
    np = numpy()
    try:
        if np.ma.is_masked(value) or np.asarray(value).dtype.kind not in "biufO":
            raise TypeError
        values: Array = np.asarray(value, dtype=float)
    except TypeError, ValueError, OverflowError:
        raise InputError(f"{name} must be a real number, or an array of them.") from None
    if not np.isfinite(values).all():
        raise InputError(f"{name} must be finite, not {values[~np.isfinite(values)][0]}.")
    return values


def _common_shape(*arrays: Array) -> tuple[int, ...]:
    try:
        return tuple(numpy().broadcast(*arrays).shape)
    except ValueError:
        shapes = " and ".join(str(own.shape) for own in arrays if own.shape)
        raise InputError(f"the parameters' shapes, {shapes}, do not broadcast.") from None


def _file_name(path: object) -> str:
    if not isinstance(path, (str, os.PathLike)) or not (name := os.fsdecode(path)) or "\0" in name:
        raise InputError("the path must be a file's name.")
    return name

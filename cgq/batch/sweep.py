"""A sweep file to its tasks. Every mistake that can be seen without computing is refused here."""

import hashlib
import os
from typing import Any

from cgq import limits
from cgq.batch.expansion import DELIVERY_KEYS, KEYS, Expansion, key_of
from cgq.batch.task import Task
from cgq.errors import InputError, excerpt, suggestion
from cgq.grids import compute_grid
from cgq.grids.covariance import names_file
from cgq.grids.grid_request import GridRequest
from cgq.output.delivery import Delivery
from cgq.progress import Progress
from cgq.reader import documents
from cgq.reader.documents import Document
from cgq.tables import compute, precedence
from cgq.tables.request import Request
from cgq.version import __version__
from cgq.weights import sources
from cgq.weights.named import catalogue
from cgq.weights.spec import DATA_SOURCES

_PATHS = ("output", "diagnostics", "plot")


def plan(path: str, progress: Progress) -> list[Task]:
    """Return a sweep's tasks, with their input files read into them."""
    sweep = documents.load(path, limits.DEFINITION_BYTES * 16)
    content = documents.read_toml(sweep)
    for key in content:
        if key not in KEYS:
            raise InputError(
                f"{sweep.label}: unknown key {excerpt(key)}.{suggestion(key, KEYS)}\n"
                "A sweep holds [[rule]] and [[grid]] tables."
            )
    for kind in content or KEYS:
        if not isinstance(content.get(kind), list) or not content[kind]:
            raise InputError(
                f"{sweep.label} has no [[{kind}]] table.\n"
                f"Write [[{kind}]], with two brackets, above each set of options."
            )
    planner, tasks, place = _Planner(path), list[Task](), ""
    try:
        expansions, total = [], 0
        for kind, entries in content.items():
            for number, entry in enumerate(entries, 1):
                place, grid = f"{kind} {number}", kind == "grid"
                expansions.append((place, grid, Expansion(planner.sorted_out(entry, grid), grid)))
                total += expansions[-1][-1].size
                if total > limits.SWEEP_RULES:
                    raise InputError(
                        f"{total:,} tables is over the limit of {limits.SWEEP_RULES:,} in a sweep.\nSplit it."
                    )
        for place, grid, expansion in expansions:
            for settings in expansion:
                progress("checking the sweep", len(tasks), total)
                tasks.append(planner.task(settings, grid, place))
    except InputError as error:
        raise InputError(f"{sweep.label}, {place}: {error}") from None
    planner.check_overlaps()
    return tasks


class _Planner:
    def __init__(self, sweep_path: str) -> None:
        self._folder = os.path.dirname(sweep_path)
        self._documents: dict[Any, tuple[Document, str]] = {}
        self._inputs = {os.path.realpath(sweep_path)}
        self._writers: dict[str, str] = {}

    def _relative(self, path: str) -> str:
        return os.path.normpath(os.path.join(self._folder, path)) if path else path

    def task(self, settings: dict[str, Any], grid: bool, place: str) -> Task:
        options = {key: settings.pop(key) for key in DELIVERY_KEYS if key in settings}
        for key, value in options.items():
            if not isinstance(value, bool if key in ("no_header", "all_levels") else str) or value == "-":
                raise InputError(f"{key} cannot be {excerpt(str(value))}.")
        placed = {key: self._relative(value) if key in _PATHS else value for key, value in options.items()}
        delivery = Delivery(**placed)
        request, command, digest = self._grid(settings, delivery) if grid else self._rule(settings)
        for path in delivery.paths:
            if (real := os.path.realpath(path)) in self._writers:
                other = "it" if self._writers[real] == place else self._writers[real]
                raise InputError(
                    f"{other} already writes {excerpt(path, 200)}.\nPut what varies in the name, as {{n}}."
                )
            self._writers[real] = place
        fingerprint = hashlib.sha256(repr((__version__, command, sorted(options.items()), digest)).encode())
        return Task(request, delivery, command, fingerprint.hexdigest())

    def _rule(self, settings: dict[str, Any]) -> tuple[Request, str, str]:
        """Return a request with its files read, its command line, and a digest of those files."""
        request = Request(**settings)
        command, source = request.command("rule"), sources.source_of(request)
        digest, folders = "", self._folders(request.weights_dir)
        read: dict[str, Any] = {"plus": []}
        called: dict[str, Document] = {}
        if source in DATA_SOURCES:
            read[source], digest = self._document(source, getattr(request, source), folders)
        for key, given in [("weight", request.weight)] * (source == "weight") + request.further_weights:
            weight, files, own = self._weight(Request(weight=given, parameters=request.parameters), folders)
            read[key] = [*read[key], weight] if key == "plus" else weight
            called, digest = called | files, digest + own
        request = request.changed(**read, weights_dir=(called,) if called else ())
        compute.check(request)
        return request, command, digest

    def _grid(self, settings: dict[str, Any], delivery: Delivery) -> tuple[GridRequest, str, str]:
        digest = ""
        for key in ("cov", "copula"):  # a request has one of them at most
            if isinstance(given := settings.get(key), str) and (given == "-" or names_file(self._relative(given))):
                settings[key], digest = self._document(key, given, ())
        request = GridRequest(**settings)
        if delivery.plot is not None:
            request.check_plot()
        command, folders = request.command(), self._folders(request.weights_dir)
        found = [self._weight(request.for_axis(axis), folders) for axis in request.axis]
        called = {name: file for _, files, _ in found for name, file in files.items()}
        request = request.changed(axis=[weight for weight, _, _ in found], weights_dir=(called,) if called else ())
        compute_grid.check(request)
        return request, command, digest + "".join(own for _, _, own in found)

    def _weight(self, request: Request, folders: tuple[str, ...]) -> tuple[Any, dict[str, Document], str]:
        """Return a weight's file or expression, the files that it calls, and a digest of them all."""
        weight, digest = request.weight, ""
        if not catalogue.is_expression(weight, folders):
            weight, digest = self._document("weight", weight, folders)
        definition = sources.definition_of(request.changed(weight=weight, weights_dir=folders), "weight")
        called = sources.called_files(definition, folders)
        self._inputs.update(os.path.realpath(file.name) for file in called.values())
        return weight, called, digest + "".join(hashlib.sha256(file.data).hexdigest() for file in called.values())

    def _folders(self, chosen: Any) -> tuple[str, ...]:
        """Return where to look for weights first: the folders named, and any weights.d beside the sweep file."""
        beside = [self._relative("weights.d")] * bool(self._folder)
        named = [chosen] if isinstance(chosen, str) else chosen if isinstance(chosen, (list, tuple)) else []
        return (*(self._relative(str(folder)) for folder in named), *filter(os.path.isdir, beside))

    def sorted_out(self, rule: Any, grid: bool) -> Any:
        """Move the keys that came after 0.1.0 into a rule's parameters, where its formula or file has such a one."""
        if not isinstance(rule, dict):
            return rule
        settings = {key_of(written): value for written, value in rule.items()}
        command, named = "grid" if grid else "rule", settings.get("parameters", {})
        newer = set(settings) - precedence.released_keywords(command, precedence.SWEEP_KEYS)
        if not newer.intersection(KEYS[command]) or not isinstance(named, dict):
            return rule
        folders, claimed = self._folders(settings.get("weights_dir")), set[str]()
        for key in set(settings) & {"weight", *precedence.FORMULAS, *precedence.FURTHER_WEIGHTS}:
            for given in precedence.listed(settings[key]):
                if key == "weight" and not catalogue.is_expression(given, folders):
                    given, _ = self._document(key, given, folders)
                claimed |= precedence.claimed(newer, {key: given, "weights_dir": folders}, named)
        axes = [
            axis
            for given in precedence.listed(settings.get("axis"))
            for axis in precedence.listed(given)
            if isinstance(axis, str)
        ]
        axes = [self._relative(axis) if os.path.isfile(self._relative(axis)) else axis for axis in axes]
        claimed |= precedence.claimed(newer, {"axis": axes, "weights_dir": folders}, named)
        moved = {key: settings.pop(key) for key in list(settings) if key in claimed}
        return settings | {"parameters": named | moved} if moved else rule

    def _document(self, source: str, given: Any, folders: tuple[str, ...]) -> tuple[Document, str]:
        """Read an input file once. Its path, and any weights.d, are relative to the sweep file."""
        if not isinstance(given, str) or given == "-":
            raise InputError(f"{source} must name a {'weight' if source == 'weight' else 'file'}.")
        if (key := (source, given, folders)) not in self._documents:
            if source == "weight" and not catalogue.is_path(given):
                document = catalogue.locate(given, folders)
                self._inputs.add(os.path.realpath(document.name))
            else:
                most = limits.DEFINITION_BYTES if source == "weight" else limits.DATA_BYTES
                document = documents.load(self._relative(given), most)._replace(name=given)
                self._inputs.add(os.path.realpath(self._relative(given)))
            self._documents[key] = document, hashlib.sha256(document.data).hexdigest()
        return self._documents[key]

    def check_overlaps(self) -> None:
        for path, place in self._writers.items():
            if path in self._inputs:
                raise InputError(f"{place} would overwrite {excerpt(path, 200)}, which the sweep reads.")
            if os.path.isdir(path) or os.path.dirname(path) in self._writers:
                raise InputError(f"{place} cannot write {excerpt(path, 200)}: a file and a folder would share a name.")

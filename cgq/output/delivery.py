"""Where a result goes and in which form: the same for `cgq rule` and for each rule of a sweep."""

import importlib.util
import os
import re
from typing import NamedTuple

from cgq.errors import InputError, excerpt, missing_extra
from cgq.options import (
    MESSAGES,
    OUTPUT,
    SWITCH,
    TEXT,
    Settings,
    one_of,
    option,
)
from cgq.output import text
from cgq.tables.results import Result
lazy from cgq.output import json_format, plots, source
lazy from cgq.output import terminal as tables
lazy from cgq.output.quiet import silenced

DATA_FORMATS = ("table", "csv", "tsv", "json")
FORMATS = (*DATA_FORMATS, "latex", "c", "fortran", "python", "r", "julia", "matlab", "rust")
PLOT_FORMATS = ("png", "svg", "pdf")
_ENDINGS = {
    **{name: name for name in ("csv", "tsv", "json", "c", "r")},
    **dict.fromkeys(("h", "hpp", "cpp", "cc"), "c"),
    **dict.fromkeys(("f90", "f95", "f03", "f08"), "fortran"),
    "tab": "tsv",
    "tex": "latex",
    "py": "python",
    "jl": "julia",
    "m": "matlab",
    "rs": "rust",
}
_IDENTIFIER = r"[A-Za-z][A-Za-z0-9_]{0,39}"
"""Valid in every language, and short enough for Fortran once the suffixes are on."""
_PATH = TEXT._replace(python_type=os.PathLike)


def _ending(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower()


class Products(NamedTuple):
    main: bytes
    files: dict[str, bytes]
    """Every file to write, the main one among them unless it goes to standard output."""
    warnings: tuple[str, ...]


class Delivery(Settings):
    """The output options."""

    format: str | None = option(one_of(FORMATS), "F", "The format", OUTPUT, common=True)
    output: str | None = option(_PATH, "FILE", "Write here, whole or not at all.", OUTPUT, common=True)
    no_header: bool = option(SWITCH, None, "Leave out the column names.", OUTPUT, default=False)
    name: str | None = option(TEXT, "NAME", "The identifier in source code.", OUTPUT)
    plot: str | None = option(
        _PATH, "FILE", "Draw a .png, .svg or .pdf (needs matplotlib).", OUTPUT, commands=("rule", "grid")
    )
    diagnostics: str | None = option(_PATH, "FILE", "Write the ladder to a .csv or .json file.", MESSAGES)
    all_levels: bool = option(SWITCH, None, "Add each level's values to JSON.", MESSAGES, default=False)

    def _complete(self) -> None:
        if self.name is not None and not re.fullmatch(_IDENTIFIER, self.name):
            raise InputError(
                f"--name {excerpt(self.name)} is not an identifier.\nUse a letter, then up to 39 letters, digits or _."
            )
        if self.diagnostics is not None and _ending(self.diagnostics) not in ("csv", "tsv", "json"):
            raise InputError("--diagnostics takes its format from the file's ending.\nUse .csv, .tsv or .json.")
        if self.all_levels and "json" not in (self.chosen_format(False), _ending(self.diagnostics or "")):
            raise InputError("--all-levels adds to JSON.\nUse it with --format json or --diagnostics FILE.json.")
        if self.plot is not None:
            if _ending(self.plot) not in PLOT_FORMATS:
                raise InputError("--plot takes its format from the file's ending.\nUse .png, .svg or .pdf.")
            if importlib.util.find_spec("matplotlib") is None:
                raise missing_extra("--plot", "matplotlib", "plot")
        if any(not path or "\0" in path for path in self.paths):
            raise InputError("an output file's name is empty or invalid.")
        if len(set(map(os.path.realpath, self.paths))) < len(self.paths):
            raise InputError("-o, --diagnostics and --plot name the same file.\nGive each its own.")

    @property
    def to_file(self) -> bool:
        return self.output not in (None, "-")

    @property
    def paths(self) -> list[str]:
        return [
            path for path in (self.diagnostics, self.plot, self.output if self.to_file else None) if path is not None
        ]

    def chosen_format(self, terminal: bool, usual: str = "csv") -> str:
        if self.format is None and self.to_file:
            return _ENDINGS.get(_ending(self.output or ""), usual)
        return self.format or ("table" if terminal else usual)

    def render(self, result: Result, terminal: bool = False) -> Products:
        """Return everything to write. `terminal` says that standard output is one."""
        chosen, warnings = self.chosen_format(terminal), list[str]()
        if chosen == "json":
            main = text.to_json(json_format.document(result, self.all_levels))
        elif chosen == "table":
            main = tables.result_table(result, not self.no_header, terminal and not self.to_file)
        elif chosen in DATA_FORMATS:
            main = text.delimited(result.columns, text.DELIMITERS[chosen], not self.no_header)
        else:
            main, warnings = source.write(result, chosen, self.name)
        encoded, files = main.encode(), {}
        if self.diagnostics is not None:
            files[self.diagnostics] = self._diagnostics(result, _ending(self.diagnostics)).encode()
        if self.plot is not None:
            with silenced():  # matplotlib remarks on its cache when imported, and on letters that a font lacks
                files[self.plot] = plots.draw(result, _ending(self.plot))
        if self.output is not None and self.to_file:
            files[self.output] = encoded
        return Products(encoded, files, (*result.warnings, *warnings))

    def _diagnostics(self, result: Result, ending: str) -> str:
        if ending == "json":
            return text.to_json(json_format.head(result) | json_format.diagnostics(result, self.all_levels))
        return text.delimited(json_format.diagnostics_columns(result), text.DELIMITERS[ending])

"""The output of `cgq weights` and `cgq verify`."""

from typing import TYPE_CHECKING, Any

from cgq.output import json_format, text
from cgq.output.text import Raw
from cgq.version import __version__
lazy from cgq.output.terminal import grid

if TYPE_CHECKING:
    from cgq.verification.cubature.cubature_verdict import CubatureVerdict
    from cgq.verification.verdict import Verdict

_MOST_LISTED = 10
"""The summary of a verdict names so many wrong entries, to stay on one screen. Its table has them all."""


def _columns(columns: dict[str, list[str]], chosen: str, header: bool, terminal: bool, prose: bool) -> str:
    """Write columns of the user's text in the chosen format: aligned, or with cells that are safe in CSV."""
    if chosen == "table":
        return grid(columns, header, terminal, prose)
    delimiter = text.DELIMITERS[chosen]
    cells = {name: [text.cell(cell, delimiter) for cell in column] for name, column in columns.items()}
    return text.delimited(cells, delimiter, header)


def weight_list(entries: list[dict[str, Any]], chosen: str, terminal: bool) -> str:
    if chosen == "json":
        return text.to_json({"schema": json_format.SCHEMA, "weights": entries})

    def parameters(entry: dict[str, Any]) -> str:
        return " ".join(name + (f"={p['default']}" if p["default"] else "") for name, p in entry["parameters"].items())

    columns = {
        "name": [entry["name"] for entry in entries],
        "parameters": [parameters(entry) for entry in entries],
        "support": [f"({', '.join(entry['support'])})" for entry in entries],
        "summary": [entry["summary"] for entry in entries],
    }
    if chosen == "table":  # leave room for the summaries in 80 columns
        del columns["support"]
        columns["name"] = [
            f"{name} ({text})" if text else name for name, text in zip(columns["name"], columns.pop("parameters"))
        ]
    return _columns(columns, chosen, True, terminal, prose=True)


def weight_details(entry: dict[str, Any], chosen: str, terminal: bool) -> str:
    if chosen == "json":
        return text.to_json({"schema": json_format.SCHEMA} | entry)
    rows = [(key, entry[key]) for key in ("name", "summary")]
    rows += [
        ("aliases", ", ".join(entry["aliases"])),
        ("support", f"({', '.join(entry['support'])})"),
        ("mass", entry["mass"]),
    ]
    for name, parameter in entry["parameters"].items():
        default = parameter["default"] and f"default {parameter['default']}"
        rows.append(
            (
                f"parameter {name}",
                "; ".join(filter(None, (parameter["help"], parameter["require"], default))) or "any",
            )
        )
    for name, spelling in entry["spellings"].items():
        gives = ", ".join(f"{target} = {formula}" for target, formula in spelling["gives"].items())
        rows.append((f"or {name}", "; ".join(filter(None, (spelling["help"], spelling["require"], f"gives {gives}")))))
    labels = {"alpha": "alpha_k", "beta": "beta_k", "sigma": "equation sigma", "tau": "equation tau"}
    rows += [(labels.get(key, key), formula) for key, formula in entry["formulas"].items()]
    rows += [*((f"where {key}", formula) for key, formula in entry["let"].items()), ("file", entry["file"])]
    keys, values = zip(*(row for row in rows if row[1]))
    return _columns({"key": list(keys), "value": list(values)}, chosen, chosen != "table", terminal, prose=True)


def verdict_table(verdict: Verdict, chosen: str, header: bool, terminal: bool) -> str:
    entries = verdict.entries
    if chosen == "json":
        head = {key: value for key, value in json_format.head(verdict.rule).items() if key != "command"}
        listed = [entry._asdict() for entry in entries]
        facts = {"kind": verdict.rule.kind, "n": verdict.rule.n, "ok": not verdict.wrong, "entries": listed}
        return text.to_json(head | facts | {"notes": verdict.notes, "warnings": verdict.warnings})
    columns = {name: [str(getattr(entry, name)) for entry in entries] for name in entries[0]._fields}
    columns["ok"] = ["yes" if entry.ok else "no" for entry in entries]
    if chosen == "table":  # short enough for 80 columns: the true value only where it differs
        columns["digits"], columns["ok"] = columns.pop("right_digits"), columns.pop("ok")
        columns["correct"] = ["" if entry.ok else entry.correct for entry in entries]
        return _columns(columns, chosen, header, terminal, prose=False)
    return text.delimited(columns, text.DELIMITERS[chosen], header)


def verdict_summary(verdict: Verdict) -> str:
    wrong, rule = verdict.wrong, verdict.rule
    subject = f"the {rule.n}-node {rule.kind} rule for {text.printable(rule.weight.name)}"
    lines = [
        f"Row {e.row}, {e.column}: {e.given} should be {e.correct} ({e.right_digits} digits right)."
        for e in wrong[:_MOST_LISTED]
    ]
    if wrong:
        lines.append(f"{len(wrong)} of {len(verdict.entries)} entries are wrong for {subject}.")
    else:
        lines.append(f"All {len(verdict.entries)} entries are right for {subject}.")
    return "".join(line + "\n" for line in (*lines, *verdict.notes))


def cubature_table(verdict: CubatureVerdict, chosen: str, header: bool, terminal: bool) -> str:
    if chosen == "json":
        errors = [own._asdict() | {"error": Raw(own.error), "rounding": Raw(own.rounding)} for own in verdict.errors]
        head = {"schema": json_format.SCHEMA, "version": __version__}
        return text.to_json(head | vars(verdict) | {"errors": errors, "slip": verdict.slip and verdict.slip._asdict()})
    columns = {name: [str(getattr(own, name)) for own in verdict.errors] for name in ("degree", "error", "rounding")}
    columns["ok"] = ["yes" if own.ok else "no" for own in verdict.errors]
    return _columns(columns, chosen, header, terminal, prose=False)


def cubature_summary(verdict: CubatureVerdict) -> str:
    subject, domain = f"The {verdict.n:,}-point table", text.printable(verdict.domain)
    if verdict.degree is None:
        lines = [f"{subject} does not have the mass of {domain}."]
    else:
        short = f", not {verdict.asked}," * (verdict.degree < (verdict.asked or 0))
        lines = [f"{subject} is exact to degree {verdict.degree}{short} for {domain}."]
    if slip := verdict.slip:
        others = f", and likewise in {len(slip.rows) - 1} more row{'s' * (len(slip.rows) > 2)}" * (len(slip.rows) > 1)
        lines.append(
            f"Row {slip.rows[0]}, {slip.column}: {slip.given} should be about {slip.correct}{others}. "
            f"The table is then exact to degree {slip.degree}."
        )
    return "".join(text.printable(line) + "\n" for line in (*lines, *verdict.notes))

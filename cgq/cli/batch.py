"""`cgq batch`."""

from typing import Any

import click

from cgq import limits
from cgq.batch import runner, sweep
from cgq.batch.journal import Journal
from cgq.cli import streams
from cgq.cli.flags import PATH, flags_for
from cgq.engine.parallel import cores
from cgq.errors import InputError
from cgq.options import (
    SWITCH,
    TEXT,
    Option,
)
from cgq.output.text import printable

PARTLY_FAILED = 1
"""The exit code when some tables were refused."""


@click.command(
    "batch",
    params=[
        click.Argument(["sweep"], type=PATH, metavar="SWEEP.toml"),
        click.Option(
            ["-j", "--jobs"], type=click.IntRange(1, limits.JOBS), metavar="N", help="Processes.  [default: all cores]"
        ),
        *flags_for(
            {
                "dry_run": Option(SWITCH, None, "Check the sweep and list the files that it would write."),
                "force": Option(SWITCH, None, "Remake the tables that are up to date too."),
                "scheduler": Option(TEXT, "ADDRESS", "Run on this Dask cluster."),
            }
        ),
    ],
    epilog="""\b
Example of a sweep file:
  [[rule]]
  weight = "scaled-chi"
  n = [5, 17, 33]
  parameters = { m = { from = 1, to = 200 } }
  output = "tables/chi-m{m}-n{n}.csv"
""",
)
def command(**flags: Any) -> int:
    """Write many tables, from a sweep file.

    The keys of each [[rule]] or [[grid]] are the options of that command; lists and ranges multiply
    out. Paths are relative to the sweep file. A rerun makes only what is missing or has changed.
    """
    if flags["scheduler"] is not None and (flags["jobs"] is not None or not flags["scheduler"].strip()):
        raise InputError("--scheduler needs an address, and does not go with --jobs: the cluster sets its own size.")
    journal, summary = Journal(flags["sweep"]), runner.Summary()
    with streams.progress_display(flags["verbose"], flags["quiet"]) as progress:
        tasks = sweep.plan(flags["sweep"], progress)
        outdated = tasks if flags["force"] else journal.outdated(tasks)
        if outdated and not flags["dry_run"]:
            summary = runner.run(outdated, journal, flags["jobs"] or cores(), flags["scheduler"], progress)
    if flags["dry_run"]:
        streams.emit("".join(printable(path) + "\n" for task in outdated for path in task.delivery.paths).encode())
    streams.warn(f"{path}: {warning}" for path, warning in sorted(summary.warnings))
    for path, error in sorted(summary.failures):
        streams.say(f"Failed: {path}: {error}")
    if summary.failures or not flags["quiet"]:
        made = f"{len(outdated):,} to write" if flags["dry_run"] else f"{summary.written:,} written"
        streams.say(f"{made}, {len(tasks) - len(outdated):,} up to date, {len(summary.failures):,} failed")
    return PARTLY_FAILED if summary.failures else 0

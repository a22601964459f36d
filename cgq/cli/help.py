"""The options in a command's help: the common ones for --help, and all of them by section for --help-all."""

import click

from cgq.options import MESSAGES, SECTIONS, WHAT


def write_options(command: click.Command, ctx: click.Context, formatter: click.HelpFormatter, every: bool) -> None:
    records: dict[str, list[tuple[str, str]]] = {heading: [] for heading in (WHAT, *SECTIONS)}
    for option in command.get_params(ctx):
        if (record := option.get_help_record(ctx)) and (every or getattr(option, "common", False)):
            records[getattr(option, "section", MESSAGES)].append(record)
    if not every:
        records = {"Common options": [record for section in records.values() for record in section]}
    # One width for all, so that the descriptions line up from section to section.
    width = max(len(flags) for section in records.values() for flags, _ in section)
    for heading, section in records.items():
        if section:
            with formatter.section(heading):
                formatter.write_dl([(flags.ljust(width), text) for flags, text in section])

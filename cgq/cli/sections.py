"""The headings under which --help lists a command's options."""

import click

_OWN = "What to compute"
"""It comes first, and takes every option that is not listed below."""
_SECTIONS = {
    "The weight (give one)": "weight moment density moments recurrence samples tabulated histogram",
    "Details of the weight": "param break weights_dir",
    "Changes to it, in this order": "loc scale interval support times normalize map",
    "Reading a data file": "column mass_column basis node_column weight_column delimiter decimal encoding sheet skip",
    "Digits and proof": "digits certify",
    "Output": "format output no_header name plot path",
    "Method and precision (seldom needed)": "method bits levels step max_bits jobs",
    "Messages and diagnostics": "diagnostics all_levels verbose quiet help",
}


def write(command: click.Command, ctx: click.Context, formatter: click.HelpFormatter) -> None:
    heading_of = {name: heading for heading, names in _SECTIONS.items() for name in names.split()}
    records: dict[str, list[tuple[str, str]]] = {heading: [] for heading in (_OWN, *_SECTIONS)}
    for option in command.get_params(ctx):
        if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
            records[heading_of.get(option.opts[-1][2:].replace("-", "_"), _OWN)].append(record)
    # One width for all, so that the descriptions line up from section to section.
    width = max(len(flags) for section in records.values() for flags, _ in section)
    for heading, section in records.items():
        if section:
            with formatter.section(heading):
                formatter.write_dl([(flags.ljust(width), text) for flags, text in section])

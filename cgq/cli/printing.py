"""What the commands that print a Result share: compute, deliver, report."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from cgq import files
from cgq.cli import streams
from cgq.cli.flags import filled
from cgq.output.delivery import Delivery
from cgq.progress import Progress
from cgq.tables.request import Request
from cgq.tables.results import Result
lazy from cgq.output import terminal as tables


def print_table(compute: Callable[[Request, Progress], Result], flags: dict[str, Any]) -> None:
    request = filled(Request, flags)
    print_result(partial(compute, request), filled(Delivery, flags), flags)


def print_result(compute: Callable[[Progress], Result], delivery: Delivery, flags: dict[str, Any]) -> None:
    files.check_writable(delivery.paths)
    with streams.progress_display(flags["verbose"], flags["quiet"]) as progress:
        result = compute(progress)
    terminal = streams.is_terminal(sys.stdout)
    products = delivery.render(result, terminal)
    files.write_all(products.files)
    if streams.is_talkative(flags["verbose"], flags["quiet"]):
        streams.show(tables.ladder_report(result, streams.is_terminal(sys.stderr)) + "\n")
        if delivery.to_file or delivery.no_header or not terminal or delivery.chosen_format(terminal) != "table":
            streams.say(tables.summary(result))
    try:
        if not delivery.to_file:
            streams.emit(products.main)
    finally:
        streams.warn(products.warnings)

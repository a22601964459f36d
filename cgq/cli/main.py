"""The entry point: the one place where errors become messages and exit codes."""

import atexit
import gc
import os
import sys

from cgq.cli import signals
from cgq.cli.signals import INTERRUPTED
from cgq.errors import CgqError

_OBJECTS_PER_COLLECTION = 200_000
"""At the default of 700, collecting garbage takes a tenth of a small run and finds none."""


def main() -> None:
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    try:
        signals.handle(supervised=sys.argv[1:2] != ["batch"])  # a batch supervises workers of its own
        code = run(sys.argv[1:])
    except KeyboardInterrupt:
        code = INTERRUPTED
    if atexit._ncallbacks() == 0:
        # Every write is flushed by now, and taking the interpreter apart would add a tenth to a small run.
        os._exit(code)
    sys.exit(code)


def run(arguments: list[str]) -> int:
    """Run a command line and return its exit code."""
    import click

    from cgq.cli import streams
    from cgq.cli.group import cgq

    try:
        return int(cgq.main(arguments, prog_name="cgq", standalone_mode=False) or 0)
    except click.Abort:
        return INTERRUPTED
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except CgqError as error:
        streams.say(f"Error: {error}")
        return error.exit_code
    except MemoryError:
        streams.say("Error: out of memory.\nAsk for fewer nodes or digits, or use a smaller file.")
    except RecursionError:
        streams.say("Error: the formulas are nested too deeply.\nSimplify them.")
    except OSError as error:
        streams.abandon_output()
        streams.say(f"Error: {error.strerror or error}.")
    return CgqError.exit_code

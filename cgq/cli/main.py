"""The entry point: the one place where errors become messages and exit codes."""

import signal
import sys

from cgq.errors import CgqError

INTERRUPTED = 130
TERMINATED = 143


def main() -> None:
    # Leaving by an exception removes temporary files and stops workers.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(TERMINATED))
    try:
        sys.exit(run(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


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
        streams.say(f"Error: {error.strerror or error}.")
    return CgqError.exit_code

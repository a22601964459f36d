"""The `cgq` command, which loads a subcommand only when it is called."""

import importlib

import click

from cgq.errors import excerpt, suggestion
from cgq.version import __version__
lazy from cgq.cli.table_commands import table_command

_TABLES = ("rule", "recurrence", "polynomials", "moments")
COMMANDS = ("rule", "grid", "family", *_TABLES[1:], "weights", "integrate", "verify", "batch")


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in _TABLES:
            return table_command(cmd_name)
        if cmd_name in COMMANDS:
            command: click.Command = importlib.import_module(f"cgq.cli.{cmd_name}").command
            return command
        if not ctx.resilient_parsing:
            ctx.fail(f"No such command {excerpt(cmd_name)}.{suggestion(cmd_name, COMMANDS)}")
        return None


@click.group(
    cls=_LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="""\b
Examples:
  cgq rule --weight scaled-chi --m 160 -n 17
  cgq rule --density 'exp(-x^4)' --support 0 inf -n 10 --digits 30
  cgq integrate --weight normal --g 'cos(x)' --tol 1e-12
  cgq weights jacobi

\b
Exit codes: 0 done; 1 wrong digits found, or part of a batch failed;
2 bad usage or input; 3 no such rule exists; 4 accuracy not reached.""",
)
@click.version_option(__version__, prog_name="cgq", message="%(prog)s %(version)s")
def cgq() -> None:
    """Gauss quadrature tables for any weight function.

    Every printed digit is right, or cgq refuses and says why.
    """

"""The `tarifa` command. Exit status: 0 done, 1 done but events were rejected, 2 could not run."""

from importlib import import_module
from typing import Any

import click

from rater.model.errors import TarifaError

COMMANDS = (
    *("demo", "rate", "bill", "quote", "compare", "plans", "catalog"),
    *("stack", "worker", "api", "feed", "close", "rerate", "account", "notifier", "redeliver", "repartition"),
)


class CouldNotRun(click.ClickException):
    exit_code = 2


class Commands(click.Group):
    """Imports a subcommand only when it is called: rating a file should not wait for Faust to load."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"tarifa.commands.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except TarifaError as error:
            raise CouldNotRun(str(error)) from error


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="tarifa")
def main() -> None:
    """Price calls, messages and data, from files or from a live Kafka feed."""

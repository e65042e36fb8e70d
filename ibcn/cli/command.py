"""Turns a function into a client command, with shared groups of flags and one way to fail."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, get_args

import typer


@dataclass(frozen=True)
class Flag:
    """A flag has no default of its own: left out, it leaves the choice to the service."""

    names: str
    field: str
    """The name of its value in the group's dict."""
    kind: Any
    help: str
    metavar: str | None = None

    @property
    def key(self) -> str:
        return self.field.replace(".", "_")


@dataclass(frozen=True)
class Group:
    """A parameter of type `Annotated[dict, Group(...)]` receives the flags that were given."""

    title: str
    flags: tuple[Flag, ...]

    def parameters(self) -> list[inspect.Parameter]:
        return [
            inspect.Parameter(
                flag.key,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[flag.kind | None, self._option(flag)],
            )
            for flag in self.flags
        ]

    def take(self, arguments: dict[str, Any]) -> dict[str, Any]:
        values = {flag.field: arguments.pop(flag.key) for flag in self.flags}
        return {field: value for field, value in values.items() if value not in (None, [])}

    def _option(self, flag: Flag) -> Any:
        return typer.Option(
            *flag.names.split(), help=flag.help, metavar=flag.metavar, rich_help_panel=self.title
        )


_CONNECTION = Group(
    "Service and output",
    (
        Flag("--url", "url", str, "The service. Else IBCN_URL, else this machine's.", "URL"),
        Flag("--api-key", "api_key", str, "Else IBCN_API_KEY, which ps does not show.", "KEY"),
        Flag("--json", "as_json", bool, "Print one JSON document. Progress goes to stderr."),
    ),
)


def client_command(
    commands: typer.Typer, panel: str
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """The function's first parameter receives a `Session`."""

    def register(function: Callable[..., None]) -> Callable[..., None]:
        _, *declared = inspect.signature(function).parameters.values()
        groups = {each.name: group for each in declared if (group := _group_of(each))}
        parameters = [each for each in declared if each.name not in groups]
        for group in (*groups.values(), _CONNECTION):
            parameters += group.parameters()

        @functools.wraps(function)
        def run(**arguments: Any) -> None:
            from ibcn.cli.session import open_session

            flags = {name: group.take(arguments) for name, group in groups.items()}
            mends = {flag.field: flag.names for group in groups.values() for flag in group.flags}
            with open_session(mends, **_CONNECTION.take(arguments)) as session:
                function(session, **arguments, **flags)

        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        commands.command(rich_help_panel=panel)(run)
        return function

    return register


def _group_of(parameter: inspect.Parameter) -> Group | None:
    return next((each for each in get_args(parameter.annotation) if isinstance(each, Group)), None)

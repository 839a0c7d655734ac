"""The public surface as it is now, one line for each promise."""

from importlib import import_module

from typer.main import get_command

from cds.api import create_app
from cds.cli import build_app

MODULES = (
    "integration", "methods", "drivers", "simulator", "simulator.emulators",
    "cds", "cds.errors", "cds.client", "cds.sandbox", "cds.testing",
)  # fmt: skip


def names():
    return {module: sorted(import_module(module).__all__) for module in MODULES}


def commands(command=None, path="cds"):
    command = command or get_command(build_app())
    yield path
    for parameter in command.params:
        yield from (f"{path} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts) if flag.startswith("-"))
    for name, child in getattr(command, "commands", {}).items():
        yield from commands(child, f"{path} {name}")


def routes(store):
    for path, operations in create_app(store).openapi()["paths"].items():
        for verb, operation in operations.items():
            yield f"{verb.upper()} {path}"
            yield from (
                f"{verb.upper()} {path}?{p['name']}" for p in operation.get("parameters", ()) if p["in"] == "query"
            )


def everything(store):
    return {*(f"{module}.{name}" for module, listed in names().items() for name in listed), *commands(), *routes(store)}

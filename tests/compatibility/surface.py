"""The public surface as it is now, one line for each promise."""

import inspect
from importlib import import_module

from pydantic import BaseModel
from typer.main import get_command

from cds.api import create_app
from cds.cli import build_app

MODULES = (
    "integration", "methods", "drivers", "simulator", "simulator.emulators",
    "cds", "cds.errors", "cds.client", "cds.sandbox", "cds.testing",
)  # fmt: skip


def names():
    return {module: sorted(import_module(module).__all__) for module in MODULES}


def arguments(function, path):
    parameters = inspect.signature(function).parameters
    return (f"{path}({name})" for name in parameters if name != "self" and not name.startswith("_"))


def members(value, path):
    """A function's arguments. Of a class: those that make it, and its fields, properties and methods."""
    if inspect.isfunction(value):
        yield from arguments(value, path)
    if not inspect.isclass(value):
        return
    if not issubclass(value, BaseModel) and inspect.isfunction(value.__init__):
        yield from arguments(value.__init__, path)
    for own in (each for each in value.__mro__ if each.__module__.partition(".")[0] in MODULES):
        for name in (*vars(own), *inspect.get_annotations(own)):
            if not name.startswith(("_", "model_")):
                yield f"{path}.{name}"
                if inspect.isfunction(method := getattr(value, name, None)):
                    yield from arguments(method, f"{path}.{name}")


def python_names():
    for module, listed in names().items():
        for name in listed:
            yield f"{module}.{name}"
            yield from members(getattr(import_module(module), name), f"{module}.{name}")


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
    return {*python_names(), *commands(), *routes(store)}

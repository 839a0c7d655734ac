"""The `cds` command. Start at `main`, below; the other modules here format what the `commands` print.

Each module of `commands` holds a Typer `app`, and imports heavy things inside its functions, so that `cds` starts fast.
"""

import atexit
import gc
import os
import pkgutil
import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Annotated

import typer

from cds import __version__
from cds.cli import commands
from cds.cli.hints import with_option_hints
from cds.errors import CdsError, InputError

# With Python's (700, 10, 10), the garbage collector runs hundreds of times during the imports. The smaller second and
# third numbers keep its full collections frequent enough for a server.
_GC_THRESHOLDS = (50_000, 2, 2)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"cds-gc {__version__}")
        raise typer.Exit


def _global_options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


def build_app() -> typer.Typer:
    app = typer.Typer(
        name="cds",
        help="A chromatography data system for gas chromatography. Start with `cds demo`.",
        epilog="Exit codes: 0 done; 1 failed; 2 bad usage or input; 3 done, but a method's check failed.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"max_content_width": 120, "help_option_names": ["-h", "--help"]},
    )
    app.callback()(_global_options)
    found = pkgutil.walk_packages(commands.__path__, f"{commands.__name__}.")
    for name in sorted((each.name for each in found if not each.ispkg), key=lambda name: name.rpartition(".")[2]):
        app.add_typer(import_module(name).app)
    return app


@cache
def _command() -> Callable[..., object]:
    """Built once, for a process that calls `main` many times."""
    return typer.main.get_command(build_app())


def _exit_code(error: Exception) -> int | None:
    """None for an error that is a bug, and so keeps its traceback."""
    if isinstance(error, CdsError | OSError):
        return 2 if isinstance(error, InputError) else 1
    from integration.errors import PackageError, PackageInputError  # only now, because it loads NumPy

    if isinstance(error, PackageError):
        return 2 if isinstance(error, PackageInputError) else 1
    return None


def tune_process() -> None:
    """Python's and NumPy's defaults waste a good part of a short command's time."""
    gc.set_threshold(*_GC_THRESHOLDS)
    atexit.register(gc.freeze)  # the last collection would search every imported module, only for the process to end
    # Our matrices are small, so the threads of NumPy's linear algebra would only spin. It reads this when imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main() -> None:
    tune_process()
    for stream in (sys.stdout, sys.stderr):
        # A sample's name must not crash a console with a legacy code page.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        _command()(prog_name="cds")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except Exception as error:
        code = _exit_code(error)
        if code is None:
            raise
        print(f"Error: {with_option_hints(str(error))}", file=sys.stderr)
        sys.exit(code)

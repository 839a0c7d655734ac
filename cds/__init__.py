"""A chromatography data system for gas chromatography: the application, built on the other four packages.

Data comes in through `acquisition` or `importing`, is kept in the `store`, and becomes results in `processing` (start
there). It leaves through `reports` and `exchange`. `cli`, `api` and `web` are three interfaces to these services.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cds.formats import read
    from cds.trace import Trace

__version__ = "0.1.0"
__all__ = ["Trace", "__version__", "read"]

_LAZY = {"read": "cds.formats", "Trace": "cds.trace"}


def __getattr__(name: str) -> object:
    # Lazy, so that the command line starts without NumPy.
    if name not in _LAZY:
        raise AttributeError(f"module 'cds' has no attribute {name!r}")
    from importlib import import_module

    return getattr(import_module(_LAZY[name]), name)

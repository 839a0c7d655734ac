"""Scripts and styles, with plotly.js out of its Python package: compressed once, and cached by browsers for good."""

import gzip
import hashlib
import re
from functools import cache
from importlib import metadata, resources
from pathlib import Path

from fastapi import APIRouter, Request, Response

_PLOTLY = "plotly.min.js"
# Not `mimetypes`: on Windows it reads the registry, where .js is often text/plain, which browsers refuse as a module.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

router = APIRouter()


def asset_url(name: str) -> str:
    return f"/static/{_edition()}/{name}"


@cache
def plotly_style_ids() -> tuple[str, ...]:
    """plotly.js adds inline styles for its maps, which our policy forbids, unless elements with these ids exist."""
    return tuple(found.decode() for found in re.findall(rb'getElementById\("([0-9a-f]{64})"\)', _content(_PLOTLY)))


@router.get("/static/{edition}/{name:path}")
def asset(request: Request, edition: str, name: str) -> Response:
    if name != _PLOTLY and name not in _own_files():
        return Response(status_code=404)
    headers = {
        "Cache-Control": "public, max-age=31536000, immutable" if edition == _edition() else "no-store",
        "Vary": "Accept-Encoding",
        "X-Content-Type-Options": "nosniff",
    }
    media_type = _MEDIA_TYPES[Path(name).suffix]
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(_compressed(name), media_type=media_type, headers=headers | {"Content-Encoding": "gzip"})
    return Response(_content(name), media_type=media_type, headers=headers)


@cache
def _own_files() -> dict[str, bytes]:
    folder = Path(__file__).with_name("static")
    found = sorted(path for path in folder.rglob("*") if path.suffix in _MEDIA_TYPES)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}


@cache
def _edition() -> str:
    """Changes with any file, so that an upgrade never meets a cached script."""
    return hashlib.sha256(b"".join([*_own_files().values(), metadata.version("plotly").encode()])).hexdigest()[:12]


def _content(name: str) -> bytes:
    if name == _PLOTLY:
        return (resources.files("plotly") / "package_data" / _PLOTLY).read_bytes()
    return _own_files()[name]


@cache
def _compressed(name: str) -> bytes:
    return gzip.compress(_content(name), 4)

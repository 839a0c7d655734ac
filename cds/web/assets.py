"""Scripts and styles, which browsers cache for good."""

import hashlib
from functools import cache
from pathlib import Path

from fastapi import APIRouter, Response

# Not `mimetypes`: on Windows it reads the registry, where .js is often text/plain, which browsers refuse as a module.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

router = APIRouter()


def asset_url(name: str) -> str:
    return f"/static/{_edition()}/{name}"


@router.get("/static/{edition}/{name:path}")
def asset(edition: str, name: str) -> Response:
    if name not in _own_files():
        return Response(status_code=404)
    headers = {
        "Cache-Control": "public, max-age=31536000, immutable" if edition == _edition() else "no-store",
        "X-Content-Type-Options": "nosniff",
    }
    return Response(_own_files()[name], media_type=_MEDIA_TYPES[Path(name).suffix], headers=headers)


@cache
def _own_files() -> dict[str, bytes]:
    folder = Path(__file__).with_name("static")
    found = sorted(path for path in folder.rglob("*") if path.suffix in _MEDIA_TYPES)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}


@cache
def _edition() -> str:
    """Changes with any file, so that an upgrade never meets a cached script."""
    return hashlib.sha256(b"".join(_own_files().values())).hexdigest()[:12]

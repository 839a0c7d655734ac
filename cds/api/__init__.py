"""The REST API: a thin face on the services of the store."""

from cds.api.app import create_app

__all__ = ["create_app"]

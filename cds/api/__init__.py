"""The REST API: a thin interface to the services. Start at `app`; the `routes` are one module for each resource."""

from cds.api.app import create_app

__all__ = ["create_app"]

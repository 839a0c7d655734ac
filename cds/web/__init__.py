"""The analyst's pages: rendered on the server from the services, with scripts that call the API."""

from fastapi import FastAPI

__all__ = ["install"]


def install(app: FastAPI) -> None:
    """Add the pages to an application that `cds.api.create_app` has set up."""
    from cds.web.pages import add_pages  # here, since the pages use the API's log-in and the API installs the pages

    add_pages(app)

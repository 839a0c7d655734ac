"""The analyst's pages: rendered on the server from the services, with scripts that call the API."""

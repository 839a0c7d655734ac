"""The analyst's pages: rendered on the server from the services, with scripts that call the API.

Start at `pages`, whose routes fill the `templates`. `static` holds the scripts, and `editing` serves the method editor.
"""

"""The one error that only the readers raise."""

from cds.errors import InputError


class NoTraceError(InputError):
    """The file holds something else, such as a report or a sequence. It is not a damaged trace."""

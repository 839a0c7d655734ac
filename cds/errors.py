"""The application's errors. The command line and the API each map them once.

The packages below `cds` have a base of their own, `integration.errors.PackageError`, where the reason is given.
"""

__all__ = ["CdsError", "InputError", "TooLargeError"]


class CdsError(Exception):
    """Something failed, and the message says what to do. Exit code 1."""


class InputError(CdsError):
    """What the user gave cannot be used. The message names the file, the place and the cause. Exit code 2."""


class TooLargeError(InputError):
    """The input is past a stated limit."""


class LostCursorError(InputError):
    """The feed's history is not the one that this cursor came from, as after a restore."""


class NotFoundError(InputError):
    """No such record."""


class ConflictError(CdsError):
    """The record's state does not allow this: it is locked, superseded or in use."""


class NotAllowedError(CdsError):
    """The user's role, or a wrong password, does not allow this."""


class StoreUnavailableError(CdsError):
    """The database is locked, full or unreachable. The same call may work later."""


class NotAuthenticatedError(NotAllowedError):
    """The token, or the name and password, are missing or not valid."""


class ThrottledError(NotAllowedError):
    """Too many wrong passwords."""

    def __init__(self, message: str, retry_after_s: int) -> None:
        super().__init__(message)
        self.retry_after_s = retry_after_s

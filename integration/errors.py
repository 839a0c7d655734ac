"""The base of the errors of `integration`, `methods`, `drivers` and `simulator`, and what the integrator refuses."""


# This lies here because the other three packages can all import the lowest one. The application's own base,
# `cds.errors.CdsError`, cannot share it: users' programs import that through `cds.client`, and may have a module of
# their own named `integration`. So `except (CdsError, PackageError)` catches every error that is not a bug.
class PackageError(Exception):
    """Something failed in one of the four packages below `cds`, and the message says why. Exit code 1."""


class PackageInputError(PackageError):
    """What the caller gave cannot be used. The message says where and why. Exit code 2."""


class SignalError(ValueError, PackageInputError):
    """The trace, or something asked of it, cannot be integrated. The message says where and why."""


class EditError(SignalError):
    """A manual edit cannot be applied to this trace's peaks."""

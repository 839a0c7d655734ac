"""What the integrator refuses."""


class SignalError(ValueError):
    """The trace, or something asked of it, cannot be integrated. The message says where and why."""


class EditError(SignalError):
    """A manual edit cannot be applied to this trace's peaks."""

"""What the simulator refuses."""

from integration.errors import PackageInputError


class SimulationError(ValueError, PackageInputError):
    """The conditions, a compound or a request cannot be simulated. The message names which, and why."""

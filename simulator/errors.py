"""What the simulator refuses."""


class SimulationError(ValueError):
    """The conditions, a compound or a request cannot be simulated. The message names which, and why."""

"""What can go wrong with a device."""

from integration.errors import PackageError, PackageInputError


class DriverError(PackageError):
    """A device failed or refused. The message names the device and the cause."""


class SetpointError(DriverError):
    """A setpoint is out of range, or the device read back another value."""


class DeviceTimeoutError(DriverError):
    """A device did not answer, or did not become ready, in time."""


class MissingVialError(DriverError):
    """Nothing was injected, so the sequence can go on with its next row."""


class InjectionUncertainError(DriverError):
    """The sample may or may not be on the column: never retry blindly."""


class FlameOutError(DriverError):
    """The FID's flame is out: hydrogen must be shut off."""


class RigFileError(PackageInputError):
    """A rig file cannot be used. The message names the file, each place and each cause."""

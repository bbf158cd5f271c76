"""Faults that a user can mend. Commands print them without a traceback."""


class StdpAssembliesError(Exception):
    """Base class of every error that this package raises on purpose."""


class ConfigError(StdpAssembliesError, ValueError):
    """The configuration, or an argument, is invalid."""


class SimulationError(StdpAssembliesError):
    """A trial cannot go on."""


class TheoryError(StdpAssembliesError):
    """The theory has no answer for these parameters."""


class StorageError(StdpAssembliesError):
    """A result cannot be read or written."""


class TheoryWarning(UserWarning):
    """Homeostasis is out of reach, or a prediction stops early and the rest of it is NaN."""


class ConfigWarning(UserWarning):
    """The configuration is valid, and probably not what was meant."""


class SimulationWarning(UserWarning):
    """A trial runs, and is less exact or less complete than was asked."""

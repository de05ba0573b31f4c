"""Everything that Perilune raises or warns."""


class PeriluneError(Exception):
    """The base of all Perilune's errors."""


class InputError(PeriluneError, ValueError):
    """An argument is not allowed. The message gives the value and what is allowed."""


class FileError(InputError):
    """A file cannot be read or written. The message gives the file, the line and the cause."""


class ConvergenceError(PeriluneError):
    """A corrector found no solution. The message says what it missed, and by how much."""


class PeriluneWarning(UserWarning):
    """A result stands, but on something that its user should know."""

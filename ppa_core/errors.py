"""The error and the warning that the toolkit raises."""


class PpaError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class PpaWarning(UserWarning):
    """A result was computed, but part of it is biased or undefined. The message says which."""


class MachineFault(PpaError):
    """The machine failed, as with a full disk, and no input is to blame."""


class BadArguments(PpaError, TypeError):
    """A call names an option that does not exist, or lacks its data."""

"""Exceptions and warnings. A message says what is wrong, where, and what to do."""


class EcofitError(Exception):
    """The parent of every error that ecofit raises on purpose."""


class InputError(EcofitError, ValueError):
    """The data or an argument cannot be used as given."""


class DataUnavailableError(EcofitError):
    """A public data set is neither on this machine nor to be downloaded."""


class ConvergenceError(EcofitError):
    """A numerical method found no answer that it could stand behind."""


class OutputError(EcofitError):
    """A file could not be written. Earlier output is left whole."""


class EcofitWarning(UserWarning):
    """The parent of every warning that ecofit gives."""


class DataWarning(EcofitWarning):
    """Something about the data deserves a look before the result is used."""

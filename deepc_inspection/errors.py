"""The errors that users see. Each message names the cause and, where there is one, the way out."""


class InspectionError(Exception):
    """Base of every error this package raises on purpose."""


class BadInput(InspectionError):
    """A file, setting or argument cannot be used. The command line exits with status 2."""


class PoorData(BadInput):
    """The recorded inputs and outputs do not describe the vehicle well enough to fly on."""


class MissingExtra(BadInput):
    """An optional dependency, or its licence, is absent."""

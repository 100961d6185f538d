"""The exception for a wrong axis. All others that ndkit raises are built in."""


class AxisError(ValueError, IndexError):
    """An axis is out of range or repeated. Like NumPy's, it is both of its bases."""

    __module__ = "ndkit"

"""The error that is shown to an operator as one plain line, with no traceback."""


class UsageError(Exception):
    """A setting, a file or the state of the database is wrong, and the message says how to mend it."""

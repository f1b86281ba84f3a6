"""The two ways in which Automark stops on purpose."""


class InputError(ValueError):
    """A file, table or option cannot be used. The message names the cause and the cure."""


class Cancelled(Exception):
    """The caller set the `cancel` event of a fit or a test."""

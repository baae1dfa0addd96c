"""The errors that users are meant to read."""


class InputError(Exception):
    """Something the user can put right. The message names the file, the cause and the remedy.

    The window shows it as is; the command line prints it and exits with status 2.
    """


class Cancelled(Exception):
    """The user cancelled the job."""

"""The one exception for input that a user has to mend."""


class InputError(ValueError):
    """Bad input. The message names the file and line, or the key; the value; and the mend."""

"""The one exception family: each becomes one line and an exit status."""


class IdidError(ValueError):
    """An image or a file cannot be processed. Exit status 1."""


class OptionError(IdidError):
    """The request is wrong whatever the image. Exit status 2."""

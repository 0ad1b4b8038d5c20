"""The one exception that is meant for the user's eyes."""


class MelsharkError(Exception):
    """Something could not be done. The message is one line that names the cause and the cure."""

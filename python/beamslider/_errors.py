"""What the package raises and warns with. The messages are the program's."""


class Error(Exception):
    """Any failure of beamslider."""


class InputError(Error, ValueError):
    """A config, an argument or a folder is at fault. The program exits with 2 for these."""


class RunError(Error, RuntimeError):
    """The machine or the integration has failed. The program exits with 1 for these."""


class Stopped(Error):
    """The run has ended early, because its `stop` was set. With `output`, the same call resumes it."""


class BeamsliderWarning(UserWarning):
    """Something that may make the result wrong, or that went wrong and was mended."""

"""What the package raises and warns of."""


class InputError(ValueError):
    """The data or a setting cannot be used. The message names the cause and the remedy."""


class DataWarning(UserWarning):
    """The data was used, but something about it may mislead or was left out."""


class ConvergenceWarning(UserWarning):
    """An iterative estimate stopped before it met its optimality conditions."""

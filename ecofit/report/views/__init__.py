"""One module for each kind of result, with its ``plot(result, ax)`` and ``document(result)``."""

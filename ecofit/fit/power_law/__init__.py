"""Power laws, y = c·x^k: lines through the logarithms, their posteriors, and their rivals."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

"""How does growth slow with abundance, and how sure can one be?

The public interface is the names in ``ecofit``, ``ecofit.theory`` and ``ecofit.predict``.
They are listed in each package's ``__init__.pyi`` and load on first use.
"""

import lazy_loader

__version__ = "0.2.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

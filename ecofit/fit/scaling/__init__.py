"""Scaling laws of communities: Taylor's law, size against density, and the size spectrum."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

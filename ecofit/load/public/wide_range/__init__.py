"""Public data that span a wide range of density: ``cultures``, experiments on ``densities``, and ``wild`` stocks."""

from .api import pool_growth as pool_growth
from .results import PooledGrowthFit as PooledGrowthFit

from .api import build_growth_hierarchy as build_growth_hierarchy
from .api import sample_growth_hierarchy as sample_growth_hierarchy
from .result import HierarchicalGrowthFit as HierarchicalGrowthFit

from .api import sample_growth_hierarchy as sample_growth_hierarchy
from .result import HierarchicalGrowthFit as HierarchicalGrowthFit

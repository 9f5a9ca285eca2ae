from .api import temporal_stability as temporal_stability
from .results import TemporalStability as TemporalStability

from .api import build_growth_model as build_growth_model
from .api import sample_growth as sample_growth
from .api import sample_growth_many as sample_growth_many
from .many import BayesianGrowthFits as BayesianGrowthFits
from .priors import GrowthPriors as GrowthPriors
from .result import BayesianGrowthFit as BayesianGrowthFit

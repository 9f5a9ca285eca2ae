from .api import fit_power_law as fit_power_law
from .api import fit_power_law_many as fit_power_law_many
from .bayes import sample_power_law as sample_power_law
from .bayes_result import BayesianPowerLawFit as BayesianPowerLawFit
from .comparison import PowerLawComparison as PowerLawComparison
from .comparison import compare_power_law as compare_power_law
from .results import PowerLawFit as PowerLawFit
from .results import PowerLawFits as PowerLawFits

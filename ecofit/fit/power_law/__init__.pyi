from .api import fit_power_law as fit_power_law
from .api import fit_power_law_many as fit_power_law_many
from .results import PowerLawFit as PowerLawFit
from .results import PowerLawFits as PowerLawFits

from .api import compare_sad as compare_sad
from .api import fit_sad as fit_sad
from .api import fit_sad_many as fit_sad_many
from .results import SadComparison as SadComparison
from .results import SadFit as SadFit
from .results import SadFits as SadFits

from .many import StateSpaceFits as StateSpaceFits
from .many import fit_state_space_many as fit_state_space_many
from .single import StateSpaceFit as StateSpaceFit
from .single import fit_state_space as fit_state_space

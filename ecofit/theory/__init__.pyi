from .community import Community as Community
from .community import random_community as random_community
from .ensembles import random_interactions as random_interactions
from .equilibrium import Equilibrium as Equilibrium
from .equilibrium import find_equilibrium as find_equilibrium
from .growth import Growth as Growth
from .trajectory import Trajectory as Trajectory
from .trajectory import simulate_community as simulate_community

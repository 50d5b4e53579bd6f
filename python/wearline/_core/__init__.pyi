from . import curves as curves
from . import fitting as fitting
from . import fleet as fleet
from . import inspection as inspection
from . import inversion as inversion
from . import linalg as linalg
from . import markov as markov
from . import numerics as numerics
from . import phase_type as phase_type
from . import repairs as repairs
from . import runtime as runtime
from . import seasons as seasons
from . import semi_markov as semi_markov
from . import simulation as simulation
from . import steps as steps

__version__: str

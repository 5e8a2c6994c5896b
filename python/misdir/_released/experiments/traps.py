from misdir.experiments.worst_case.exact import PRECISION as PRECISION
from misdir.experiments.worst_case.traps import *

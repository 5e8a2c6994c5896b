from misdir.experiments.worst_case.traps import *

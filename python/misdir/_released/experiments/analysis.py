from misdir.experiments.reporting.analysis import *

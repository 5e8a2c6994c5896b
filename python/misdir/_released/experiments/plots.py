from misdir.experiments.reporting.plots import *

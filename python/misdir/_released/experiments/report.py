from misdir.experiments.reporting.report import *

from misdir.experiments.judging.intervals import *

from misdir.experiments.judging.trials import *

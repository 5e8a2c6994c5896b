from misdir.experiments.judging.claims import *

from misdir.experiments.running.runs import *

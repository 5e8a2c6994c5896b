from misdir.experiments.running.plan import *

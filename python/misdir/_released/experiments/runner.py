from misdir.experiments.running.runner import *

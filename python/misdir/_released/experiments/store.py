from misdir.experiments.running.store import *

from misdir.experiments.running.local import *

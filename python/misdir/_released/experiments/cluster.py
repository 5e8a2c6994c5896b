from misdir.experiments.running.cluster import *

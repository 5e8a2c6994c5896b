from misdir.experiments.studies.study import *

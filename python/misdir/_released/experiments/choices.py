from misdir.experiments.judging.choices import *

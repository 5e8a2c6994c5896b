from misdir.program.program import *
from misdir.program.program import Program

Rows = Program

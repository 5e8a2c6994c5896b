"""What an auction and a result are, and how goods, bidders and limits become rows. No files."""

from pathlib import Path

# The modules that earlier releases had here.
__path__.append(str(Path(__file__).parents[1] / "_released" / "model"))

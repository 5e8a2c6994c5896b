"""Results for people and for other programs: the terminal, files and the report."""

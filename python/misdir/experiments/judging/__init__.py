"""The rules by which the paper's claims get their verdicts."""

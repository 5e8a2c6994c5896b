"""What a run is, and how runs are planned, carried out and stored."""

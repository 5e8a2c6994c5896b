"""The study of Knoche and Krysta, rerun by `python -m misdir.experiments`."""

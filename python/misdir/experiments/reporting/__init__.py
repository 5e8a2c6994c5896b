"""Tables, plots and the report, from finished runs."""

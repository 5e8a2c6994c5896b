"""Auctions on which the exchange search ends far from the optimum."""

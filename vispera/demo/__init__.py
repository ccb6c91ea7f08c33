"""A simulated market, for the demo and the tests."""

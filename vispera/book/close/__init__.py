"""The month's close: what the energy cost, and what each customer left."""

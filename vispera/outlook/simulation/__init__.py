"""Running the fitted equations into the future."""

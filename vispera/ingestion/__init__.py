"""From sources to the store: importing files and downloading what is missing."""

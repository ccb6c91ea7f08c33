"""What is said of the data itself: the terminal text of its commands, and the quality section of a report."""

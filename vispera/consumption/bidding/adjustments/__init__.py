"""What the analyst knows and the curves do not: the stoppages and extra loads in adjustments.csv."""

"""What the customers use on given days: metered where it is, and filled or profiled where it is not."""

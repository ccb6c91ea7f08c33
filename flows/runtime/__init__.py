"""What flows run on: Prefect's server, its guard and the schedules."""

"""The steps that belong to one job, where the others are stages that several jobs share."""

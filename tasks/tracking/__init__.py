"""All that touches MLflow: the store, logging, the champion, and a run builder for each job."""

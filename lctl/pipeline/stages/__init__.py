"""The stages of a run. Each module has `add_jobs(plan)`, and declares its tables in `TABLES`."""

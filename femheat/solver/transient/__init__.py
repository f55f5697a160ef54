"""What every transient shares: its times, its start, and its values over the run."""

"""The error bars of a transient. Start with `assessment.py`."""

"""Runs in time: the steps, and the bars over space and time together."""

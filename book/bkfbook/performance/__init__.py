"""Measurements of time and memory, for the performance page."""

"""The tables and figures of the stress study."""

"""The simulation designs: the manuscript's in `scenarios`, and ours in the other files."""

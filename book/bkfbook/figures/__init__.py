"""The illustrations of the method chapters, and the interactive figures."""

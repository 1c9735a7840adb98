"""The helpers that a notebook imports: to get a study's rows, and to show and keep results."""

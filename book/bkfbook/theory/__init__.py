"""Numerical checks of the method's theory, each with a broken control that it has to catch."""

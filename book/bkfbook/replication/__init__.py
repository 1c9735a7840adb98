"""The manuscript's numbers and claims, set beside ours."""

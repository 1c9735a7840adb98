"""What only notebooks copied from an earlier release still import."""

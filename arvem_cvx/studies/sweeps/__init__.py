"""Methods over parameters and random drops."""

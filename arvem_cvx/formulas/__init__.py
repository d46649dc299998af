"""The checker of any closed form. It knows nothing of the paper."""

"""Many problems of one shape, evaluated together by NumPy."""

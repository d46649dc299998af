"""Work made of many solves, and pictures: sweeps, replay, figures and the benchmark."""

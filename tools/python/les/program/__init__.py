"""Runs the program `les` as a child process. Knows nothing of data or of scikit-learn."""

"""The benchmark, and a certificate that shares no code with the program."""

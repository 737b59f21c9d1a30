"""Two-stage stochastic programs in SMPS: a core file, a time file and a stoch file."""

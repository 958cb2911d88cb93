"""The paper's Monte Carlo experiment on back-face elimination."""

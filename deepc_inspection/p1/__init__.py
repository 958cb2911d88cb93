"""Problem P1: its costs, its constraints and its solvers. `terms.py` lists them."""

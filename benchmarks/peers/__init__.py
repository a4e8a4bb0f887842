"""`mdp.solve` against QuantEcon, mdpsolver and pymdptoolbox: `python -m benchmarks.peers`."""

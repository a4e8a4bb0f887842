"""Each model under a fixed dividend policy, on a grid: the operators behind every figure."""

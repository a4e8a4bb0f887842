"""Write synthetic_claims.csv: ten years of made-up fire claims, in thousands."""

from pathlib import Path

import numpy as np

rng = np.random.default_rng(1957)
count = rng.poisson(150 * 10)
dates = np.datetime64("2015-01-01") + np.sort(rng.integers(0, 3653, count))
large = rng.random(count) < 0.05
amounts = np.where(large, 60 * (1 + rng.pareto(2.2, count)), rng.lognormal(2.5, 0.9, count))

rows = [f"{date},{amount:.2f}" for date, amount in zip(dates, amounts, strict=True)]
text = "\n".join(["date,synthetic_amount", *rows, ""])
Path(__file__).with_name("synthetic_claims.csv").write_text(text)

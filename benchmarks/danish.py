"""The Danish fire losses as a problem file. The data is not part of this project."""

import sys
from pathlib import Path

USUAL_PLACE = Path(__file__).resolve().parents[2] / "shared" / "data" / "danishuni.csv"
PROBLEM = """
model = "cramer-lundberg"
claims = { file = "claims.csv", column = "Loss" }
claim_rate = 197
loading = 0.1
force_of_interest = 0.05
reserve = [300, 0]
"""


def write_problem(folder: Path) -> Path:
    """Copy the claims, from the command's argument or their usual place, beside a problem file."""
    claims = Path(sys.argv[1]) if sys.argv[1:] else USUAL_PLACE
    if not claims.is_file():
        sys.exit("Give the path of the Danish fire losses: danishuni of R's fitdistrplus, as CSV.")
    (folder / "claims.csv").write_bytes(claims.read_bytes())
    (folder / "danish.toml").write_text(PROBLEM)
    return folder / "danish.toml"

"""Read claim amounts and dates from CSV, text and Excel files as people save them."""

from definetti.claims_files.decoding import decode_text
from definetti.claims_files.errors import ClaimsFileError
from definetti.claims_files.reading import Claims, read_claims
from definetti.claims_files.spec import ClaimsFile
from definetti.claims_files.surveying import Survey, survey

__all__ = [
    "Claims",
    "ClaimsFile",
    "ClaimsFileError",
    "Survey",
    "decode_text",
    "read_claims",
    "survey",
]

"""Fixtures that write a synthetic claims file and read it."""

import pytest

from definetti.claims_files import ClaimsFile, ClaimsFileError, read_claims


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read text or bytes as a claims file with the given keys."""
    path = tmp_path_factory.mktemp("claims") / "synthetic.csv"

    def read_content(content, **keys):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_claims(ClaimsFile(file=path, **keys))

    return read_content


@pytest.fixture(scope="session")
def refusal(read):
    """The message with which a file is refused, after the file's name."""

    def message(content, **keys):
        with pytest.raises(ClaimsFileError, match=r"synthetic\.csv: ") as caught:
            read(content, **keys)
        return str(caught.value).split("synthetic.csv: ")[1]

    return message

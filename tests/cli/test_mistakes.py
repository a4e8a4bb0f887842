"""Every mistake gets one short message, with the key and the fix, and exit status 2."""

import random
from pathlib import Path

import pytest

import definetti

SETTINGS = {
    "lodaing=0.1": "unknown key 'lodaing'. Did you mean 'loading'?",
    "model=Cramér_Lundberg": "Did you mean 'cramer-lundberg'?",
    "model=": "'model' is missing",
    "claims=": "'claims' is missing. Add it. For example",
    "claims.maen=2": "Did you mean 'mean'?",
    "claims.dist=gama": "Did you mean 'gamma'?",
    "claims.mean=-1": "'claims.mean' must be greater than 0, not -1",
    "claims.premium=1": "above any [heading]",
    "claim_rate=nan": "'claim_rate' must be a finite number",
    "claim_rate=true": "'claim_rate' must be a number",
    "premium=": "give 'premium' or 'loading'",
    "premium=1e300": "'premium'",
    "force_of_interest=": "give 'interest'",
    "force_of_interest=0": "without interest",
    "reserve=[]": "'reserve' is empty",
    "reserve=1,-2": "'reserve[2]' must be greater than or equal to 0",
    "reserve.3=1": "position from 1 to 2",
    "waits=1": "a key of sparre-andersen",
    "ruin_limit=0.01": "ruin_limit = { horizon = 10, probability = 0.01 }",
    "objective=reinsured": "'reinsurer_loading'",
    "grid_step=1e-12": "the memory limit here is",
    "claims={file='none.csv'}": "none.csv",
    "claims={file='synthetic_claims.csv',colum='a'}": "Did you mean 'column'?",
    "loading": "KEY=VALUE",
}
COMMANDS = {
    "solve none.toml": "cannot read none.toml",
    "solve synthetic_claims.csv": "definetti init synthetic_claims.csv",
    "solve sparre_andersen.toml --method policy-iteration": "not a Markov state",
    "solve demo.toml --seed 1": "--bootstrap",
    "solve demo.toml --bootstrap 1": "resamples",
    "solve demo.toml --bootstrap 9 --seed -1": "seed",
    "solve demo.toml --bootstrap 9 --confidence 95": "0.95",
    "solve demo.toml --bootstrap 9 --jobs 0": "jobs",
    "solve morrill.toml --bootstrap 9": "'claims' is a law",
    "solve morrill.toml --set force_of_interest=1e12": "'force_of_interest'",
    "solve morrill.toml --set premium=1 --set loading=1": "only one of",
    "solve claramunt.toml --set ruin_limit={horizon=2,probability=0.01}": "least initial 'reserve'",
    "evaluate morrill.toml": "--barrier",
    "evaluate morrill.toml --barrier -1": "barrier",
    "evaluate morrill.toml --barrier nan": "barrier",
    "evaluate morrill.toml --barrier 1 --moments 0": "moments",
    "evaluate morrill.toml --barrier 1 --keep 0:0": "not both",
    "evaluate morrill.toml --keep 1:2": "the first from 0",
    "evaluate premium_control.toml --barrier 6 --moments 2": "no dividends",
    "ruin morrill.toml --horizon -1": "horizon",
    "sweep morrill.toml": "--vary",
    "sweep morrill.toml --vary discont=0.5,0.6": "Did you mean 'discount'?",
    "sweep morrill.toml --vary premium=1:5": "FIRST:LAST:STEP",
    "sweep morrill.toml --vary premium=1,000": "thousands separator",
    "sweep morrill.toml --vary premium=1 --vary premium=2": "twice",
    "sweep morrill.toml --vary premium=1:999:1 --vary reserve=1:999:1": "the limit is 100,000",
}
LINES = {
    "loading = 10%": "0.05 for 5%",
    "loading = 0,1": "decimal point",
    "loading = .1": "0 before",
    "loading: 0.1": "key = value",
    "discount = 65/72": "fraction",
    "model = cramer-lundberg": "in quotes",
    "model = “cramer-lundberg”": "straight quotes",
    "stop_at_ruin = False": "lower case",
    'claims = { file = "C:\\Users\\claims.csv" }': "single quotes",
    "loading = 1\nloading = 2": "only once",
    'model = "discrete-time"\n[claims]\nfile = "a.csv"\nloading = 0.1': "above any [heading]",
}


@pytest.mark.parametrize("setting", SETTINGS)
def test_keys(cli, setting):
    message = cli.refusal(f'solve dickson_waters.toml --json --set "{setting}"')
    assert SETTINGS[setting] in message
    assert len(message) < 260


@pytest.mark.parametrize("words", COMMANDS)
def test_options(cli, words):
    assert COMMANDS[words] in cli.refusal(words)


@pytest.mark.parametrize("line", LINES)
def test_what_is_not_toml(cli, line):
    Path("typed.toml").write_text(f"{line}\n", encoding="utf-8")
    assert LINES[line] in cli.refusal("solve typed.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_of_windows_editors_load(cli, encoding):
    text = Path("claramunt.toml").read_text(encoding="utf-8")
    Path("saved.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert definetti.load("saved.toml") == definetti.load("claramunt.toml")


def test_claims_are_found_from_the_problem_file(cli, monkeypatch):
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert len(definetti.load("../demo.toml").claims.amounts) == 1433


def test_a_setting_takes_the_place_of_its_alternative(cli):
    settings = {"loading": 0.2, "interest": 0.03, "claims.rate": 2, "reserve.2": 5}
    model = definetti.load("dickson_waters.toml", settings)
    assert model.premium_rate == pytest.approx(1.2 * 100 / 2)
    assert model.discount_factor == pytest.approx(1 / 1.03)
    assert model.reserve == (10, 5)


def unexplained_nulls(found):
    if isinstance(found, list):
        return [key for item in found for key in unexplained_nulls(item)]
    if not isinstance(found, dict):
        return []
    figures = found.get("errors", {}) | found
    here = [key for key in figures if figures[key] is None and key not in found.get("reasons", {})]
    return here + unexplained_nulls([item for key, item in found.items() if key != "errors"])


def test_damaged_files_are_answered_or_refused(cli):
    rng, statuses = random.Random(1), []
    pieces = [*"[]{}=,.\"'-#\n\0é 012", "nan", "inf", "true", "[]", "{}", "2020-01-01", ""]
    for _ in range(150):
        text = Path(rng.choice(["morrill.toml", "claramunt.toml"])).read_text(encoding="utf-8")
        place = rng.randrange(text.index("model"), len(text))
        text = text[:place] + rng.choice(pieces) + text[place + rng.randrange(3) :]
        Path("damaged.toml").write_text(text, encoding="utf-8")
        command = rng.choice([["ruin", "--horizon", "3"], ["evaluate", "--barrier", "2"]])
        ran = cli.run([*command, "damaged.toml", "--json"])
        statuses.append(ran.exit_code)
        assert "broke down" not in ran.stderr, text
        if ran.exit_code == 2:
            assert (ran.stdout, len(ran.stderr.splitlines())) == ("", 1), text
        else:
            assert not unexplained_nulls(cli.parse(ran.stdout)), text
    assert {0, 2} <= set(statuses) <= {0, 1, 2}

"""`sdmc schema` accepts the examples and refuses slips, under an independent validator."""

import json
import os
import subprocess
from pathlib import Path

import jsonschema
import pytest
import tomllib

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("SDMC_TEST_BINARY", ROOT / "target/release/sdmc")).resolve()
EXAMPLE = (ROOT / "examples/asian.toml").read_text()


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(subprocess.check_output([BINARY, "schema"]))
    jsonschema.Draft7Validator.check_schema(schema)
    return jsonschema.Draft7Validator(schema)


def test_every_example_is_valid(validator):
    examples = list((ROOT / "examples").rglob("*.toml"))
    assert len(examples) >= 9
    for example in examples:
        validator.validate(tomllib.loads(example.read_text()))


@pytest.mark.parametrize(
    ("table", "key", "value"),
    [
        ("model", "vol", -0.1),
        ("model", "vol_of_vol", 0.3),
        ("product", "side", "long"),
        ("database", "paths", 0),
        ("sweep", "outputs", ["detla"]),
        ("sweep", "estimator", "best"),
        ("sweep", "target_error", {"price": 0}),
        ("sweep", "grid", {"fixings": [4]}),
        ("sweep", "grid", {"vol": {"from": 0.1, "to": 0.3}}),
    ],
)
def test_a_slip_is_refused(validator, table, key, value):
    job = tomllib.loads(EXAMPLE)
    job[table][key] = value
    assert not validator.is_valid(job)

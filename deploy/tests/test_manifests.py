"""Every manifest against Kubernetes' own schemas."""

import pytest
from support import BINARY, DEPLOY, attempt, by_name, kustomize, pod_of, run


def indexed_jobs():
    flags = ["--store=s3://b/s", "--out=s3://b/r.parquet", "--image=sdmc", f"--sdmc={BINARY}"]
    script, job = DEPLOY / "kubernetes/run_indexed.py", DEPLOY.parent / "examples/asian.toml"
    return run(script, job, *flags, "--render")


RENDERINGS = {
    "base": lambda: kustomize("base"),
    "tls": lambda: kustomize("tls"),
    "indexed": indexed_jobs,
}


def validate(text, folder, *flags):
    (folder / "rendered.yaml").write_text(text)
    return attempt("kubernetes-validate", "--strict", *flags, folder / "rendered.yaml")


@pytest.mark.parametrize("flags", [[], ["--kubernetes-version=1.33"]])
@pytest.mark.parametrize("rendering", RENDERINGS)
def test_every_manifest_is_valid(rendering, flags, tmp_path):
    text = RENDERINGS[rendering]()
    done = validate(text, tmp_path, *flags)
    assert done.returncode == 0, done.stdout + done.stderr
    # A kind with no schema would only draw a warning.
    assert (done.stdout + done.stderr).count("passed for resource") == len(by_name(text)) >= 10


@pytest.mark.parametrize("rendering", RENDERINGS)
def test_the_validator_catches_a_misspelt_field(rendering, tmp_path):
    text = RENDERINGS[rendering]().replace("readOnlyRootFilesystem", "readonlyRootFilesystem")
    assert validate(text, tmp_path).returncode != 0


def test_only_the_coordinator_is_given_the_private_key():
    manifests = by_name(kustomize("tls"))
    for key in [("Deployment", "sdmc-worker"), ("CronJob", "sdmc-sweep")]:
        (volume,) = (volume for volume in pod_of(manifests[key])["volumes"] if "secret" in volume)
        assert [item["key"] for item in volume["secret"]["items"]] == ["ca.crt"]

import re
import secrets
import shutil

import pytest
from containers import Site, docker
from support import BINARY, DEPLOY, run


def build(tag, folder, dockerfile, *flags):
    (folder / "Dockerfile").write_text(dockerfile)
    docker("build", "--quiet", "--tag", tag, *flags, folder)


@pytest.fixture(scope="session")
def images(tmp_path_factory):
    """The Dockerfile's final stage over a binary built here, and SeaweedFS. Nothing is pulled."""
    tags = {name: f"sdmc-test-{name}:{secrets.token_hex(4)}" for name in ("build", "sdmc", "s3")}

    folder = tmp_path_factory.mktemp("build")
    shutil.copy(BINARY, folder / "sdmc")
    shutil.copy("/etc/ssl/certs/ca-certificates.crt", folder)
    build(tags["build"], folder, "FROM scratch\nCOPY sdmc ca-certificates.crt /out/\n")

    # BuildKit skips a stage that nothing uses. The classic builder would pull its base image.
    text = (DEPLOY / "Dockerfile").read_text()
    text, cuts = re.subn(
        r"^FROM \S+ AS compile\n.*?(?=^FROM )", "", text, flags=re.MULTILINE | re.DOTALL
    )
    assert cuts == 1
    build(tags["sdmc"], tmp_path_factory.mktemp("sdmc"), text, f"--build-arg=BUILD={tags['build']}")

    folder = tmp_path_factory.mktemp("s3")
    shutil.copy(shutil.which("weed"), folder)
    # It needs no library, but it does need the system's loader.
    (loader,) = re.findall(r"/\S*/ld-\S+", run("ldd", "/bin/sh"))
    run("cp", "--parents", "--dereference", loader, folder)
    for empty in ("data", "tmp"):
        (folder / empty).mkdir()
    build(tags["s3"], folder, 'FROM scratch\nCOPY . /\nVOLUME /data\nENTRYPOINT ["/weed"]\n')
    yield tags
    docker("rmi", "--force", *tags.values())


@pytest.fixture
def site(images):
    site = Site(images["sdmc"])
    yield site
    site.close()

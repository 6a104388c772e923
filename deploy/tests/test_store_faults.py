"""Stores that throttle, crawl, hang and fill up. It must run as root, to mount a small disk."""

import json
import re
import secrets
import ssl
import subprocess
import time
import urllib.request
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import pytest
from proxy import Proxy
from support import BINARY, DEPLOY, SMALL_JOB, attempt, environment, run, single_process, until

OTHER_JOB = SMALL_JOB.replace("spot = 50", "spot = 51")
FULL = "No space left on device"


def one_chunk(paths):
    """A job whose first task writes 19 bytes a path in one request."""
    job = SMALL_JOB.replace("20_011", str(paths)).replace("1500", str(paths))
    return job.replace("fixings = 8", "fixings = 1")


class Desk:
    """A folder to run sdmc in. All that is started there ends with the test."""

    def __init__(self, folder, stack):
        self.folder, self.stack, self.prefix = folder, stack, []
        (folder / "job.toml").write_text(SMALL_JOB)

    def sdmc(self, line, **variables):
        env = environment(**variables)
        return attempt(*self.prefix, BINARY, *line.split(), env=env, cwd=self.folder)

    def start(self, line, **variables):
        """The process has a call `log`."""
        log = self.folder / f"{secrets.token_hex(4)}.log"
        with log.open("w") as file:
            command, env = [*self.prefix, BINARY, *line.split()], environment(**variables)
            process = subprocess.Popen(command, env=env, cwd=self.folder, stdout=file, stderr=file)
        self.stack.callback(
            lambda: (process.kill(), process.wait(), print(log.read_text()[-3000:]))
        )
        process.log = log.read_text
        return process

    def proxy(self, upstream, fault, tls=None):
        """The variables with which sdmc reaches S3 through a new proxy."""
        proxy = self.stack.enter_context(closing(Proxy(upstream, fault, tls)))
        keys = {"AWS_ACCESS_KEY_ID": "test-key", "AWS_SECRET_ACCESS_KEY": "test-secret"}
        return keys | {"AWS_ENDPOINT_URL": proxy.url}

    def mount_disk(self):
        """Gives later commands a `disk` of 16 MB, which no other process of the machine sees."""
        (self.folder / "disk").mkdir()
        script = "mount -t tmpfs -o size=16m tmpfs disk && echo && exec cat"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        holder = subprocess.Popen(["unshare", "-m", "sh", "-c", script], cwd=self.folder, **pipes)
        assert self.stack.enter_context(holder).stdout.readline()
        self.prefix = ["nsenter", f"--target={holder.pid}", "--mount", f"--wdns={self.folder}"]
        self.disk = Path(f"/proc/{holder.pid}/root{self.folder}/disk")

    def fill_disk(self, but=0):
        with (self.disk / "filler").open("ab", buffering=0) as filler:
            with suppress(OSError):
                while True:
                    filler.write(bytes(4096))
            filler.truncate(filler.tell() - but)

    def assert_same_bytes(self, *files):
        expected = single_process(SMALL_JOB, self.folder / secrets.token_hex(4))
        assert all((self.folder / file).read_bytes() == expected for file in files)


@pytest.fixture
def desk(tmp_path):
    with ExitStack() as stack:
        yield Desk(tmp_path, stack)


@pytest.fixture(scope="module")
def s3():
    """The address of a sound server."""
    command = [DEPLOY.parent / ".ci/with-s3", "sh", "-c", "echo $SDMC_TEST_S3; exec cat"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=environment(), **pipes) as server:
        yield re.fullmatch(r"http://(127\.0\.0\.1:\d+)\n", server.stdout.readline())[1]


def new_store():
    return f"--store s3://sdmc/{secrets.token_hex(8)}"


def succeeds(process):
    return process.wait(timeout=400) == 0


class Throttle:
    """Refuses everything for 60 seconds, from the first write whose name holds some text."""

    def __init__(self, text):
        self.text, self.start = text, None

    def __call__(self, request):
        if not self.start and request.command == "PUT" and self.text in request.path:
            self.start = time.monotonic()
        return (503, "SlowDown") if self.start and time.monotonic() < self.start + 60 else None


def test_a_minute_of_throttling_is_waited_out_and_said(desk, s3):
    tasks, page = new_store(), "s3://sdmc/page.html"
    lines = {
        f"run job.toml {new_store()} --out early.parquet": "sdmc-store.json",
        f"run job.toml {new_store()} --out alone.parquet": "/shards/",
        f"run job.toml {new_store()} --out drawn.parquet --report {page}": page[5:],
        f"run job.toml {new_store()} --out joining.parquet --workers 2": "/holds/",
        f"run job.toml {new_store()} --out shared.parquet --workers 2": "/parts/",
        f"task job.toml {tasks} --stage generate --index 0 --slices 1": "/runs/",
    }
    started = [desk.start(line, **desk.proxy(s3, Throttle(text))) for line, text in lines.items()]
    for process in started:
        assert succeeds(process) and "backing off" in process.log() and "503" in process.log()
    last = desk.sdmc(f"run job.toml {tasks}", **desk.proxy(s3, lambda _: None))
    assert "generate: 14 tasks reused" in last.stderr
    names = ["early", "alone", "drawn", "joining", "shared", "job"]
    desk.assert_same_bytes(*(f"{name}.parquet" for name in names))


def test_patience_ends_and_a_refusal_needs_none(desk, s3):
    line = f"task job.toml {new_store()} --stage generate --index 0"
    done = desk.sdmc(f"{line} --patience-seconds 3", **desk.proxy(s3, lambda _: (503, "SlowDown")))
    assert done.returncode == 1 and "gave up after" in done.stderr
    done = desk.sdmc(line, **desk.proxy(s3, lambda _: (403, "AccessDenied")))
    assert done.returncode == 1 and "403" in done.stderr and "backing off" not in done.stderr


def test_an_upload_of_80_mb_may_take_longer_than_30_seconds(desk, s3):
    sizes = []

    def crawl(request):
        sizes.append(request.size)
        request.bytes_a_second = 2e6

    (desk.folder / "job.toml").write_text(one_chunk(4_194_304))
    line = f"task job.toml {new_store()} --stage generate --index 0 --patience-seconds 0"
    assert succeeds(desk.start(line, **desk.proxy(s3, crawl)))
    assert len([size for size in sizes if size > 79e6]) == 1


@pytest.mark.parametrize("paths", [1000, 10_000, 1_000_000])
def test_an_upload_that_stands_still_is_sent_again(desk, s3, paths):
    tries = []

    def hang_once(request):
        if request.command == "PUT" and "/runs/" in request.path:
            tries.append(request.size)
            time.sleep(1000 if len(tries) == 1 else 0)

    (desk.folder / "job.toml").write_text(one_chunk(paths))
    line = f"task job.toml {new_store()} --stage generate --index 0"
    assert succeeds(desk.start(line, AWS_READ_TIMEOUT="2s", **desk.proxy(s3, hang_once)))
    assert len(tries) >= 2


def test_a_private_authority_is_trusted_through_aws_ca_bundle(desk, s3):
    key, certificate = desk.folder / "tls.key", desk.folder / "tls.crt"
    names = ["-subj", "/CN=s3", "-addext", "subjectAltName=IP:127.0.0.1"]
    names += ["-addext", "basicConstraints=critical,CA:FALSE"]
    run("openssl", "req", "-x509", "-nodes", *names, "-keyout", key, "-out", certificate)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    variables, line = desk.proxy(s3, lambda _: None, tls), f"run job.toml {new_store()}"

    done = desk.sdmc(line, **variables)
    assert done.returncode == 1 and "AWS_CA_BUNDLE" in done.stderr
    for unusable in ("absent.pem", "job.toml"):
        done = desk.sdmc(line, AWS_CA_BUNDLE=unusable, **variables)
        assert done.returncode == 2 and "which AWS_CA_BUNDLE names" in done.stderr
    assert succeeds(desk.start(line, AWS_CA_BUNDLE=certificate, **variables))
    desk.assert_same_bytes("job.parquet")


def test_a_profile_is_said_to_be_unread_and_missing_credentials_are_named(desk, s3):
    # The proxy also stands for the machine's metadata service, and hangs up.
    asked = set()

    def no_role(request):
        asked.add(request.path)
        raise ConnectionError

    url = desk.proxy(s3, no_role)["AWS_ENDPOINT_URL"]
    places = {"AWS_ENDPOINT_URL": url, "AWS_METADATA_ENDPOINT": url}
    for variables, words in [({}, "AWS_ACCESS_KEY_ID"), ({"AWS_PROFILE": "a"}, "read AWS_PROFILE")]:
        done = desk.sdmc(f"run job.toml {new_store()}", **places, **variables)
        error = done.stderr.split("error: ")[1]
        assert done.returncode == 1 and "no credentials are set" in error and words in error
    assert asked == {"/latest/api/token"}


def test_azure_is_asked_for_the_right_to_write_before_any_work(desk):
    seen = []

    def read_only(request):
        seen.append((request.command, request.path))
        return (403, "AuthorizationPermissionMismatch")

    variables = {
        "AZURE_STORAGE_ENDPOINT": desk.proxy(None, read_only)["AWS_ENDPOINT_URL"],
        "AZURE_ALLOW_HTTP": "true",
        "AZURE_STORAGE_ACCOUNT_NAME": "test",
        "AZURE_STORAGE_ACCOUNT_KEY": "dGVzdC1rZXk=",
    }
    done = desk.sdmc("run job.toml --out az://box/out.parquet", **variables)
    assert done.returncode == 1 and "cannot write the results to az://box/out" in done.stderr
    assert not (desk.folder / "sdmc-store").exists()
    # A block that is never committed leaves an earlier file as it was.
    assert seen and all(verb == "PUT" and "comp=block&" in path for verb, path in seen)


@pytest.mark.parametrize("flags", ["", "--workers 2"])
def test_a_run_waits_for_a_disk_that_fills_and_is_freed(desk, flags):
    desk.mount_disk()
    desk.fill_disk(but=200_000)
    process = desk.start(f"run job.toml --store disk/store --out disk/out.parquet {flags}")
    until("it says so", lambda: re.search(f"backing off.*{FULL}", process.log()))
    assert list(desk.disk.glob("store/databases/*/runs/*.run"))
    (desk.disk / "filler").unlink()
    assert succeeds(process)
    desk.assert_same_bytes(desk.disk / "out.parquet")


def test_finished_results_come_out_of_a_full_store_and_wait_for_room_of_their_own(desk):
    desk.mount_disk()
    assert desk.sdmc("run job.toml --store disk/store --out first.parquet").returncode == 0
    desk.fill_disk()
    assert desk.sdmc("run job.toml --store disk/store").returncode == 0
    process = desk.start("run job.toml --store disk/store --out disk/out.parquet")
    until("it says so", lambda: re.search(f"backing off.*the results.*{FULL}", process.log()))
    (desk.disk / "filler").unlink()
    assert succeeds(process)
    desk.assert_same_bytes("job.parquet", desk.disk / "out.parquet")


def test_a_coordinator_with_a_full_store_ends_its_jobs_and_gc_frees_it(desk):
    desk.mount_disk()
    (desk.folder / "old.toml").write_text(OTHER_JOB.replace("20_011", "120_000"))
    assert desk.sdmc("run old.toml --store disk/store").returncode == 0
    flags = "--listen 127.0.0.1:0 --metrics-listen 127.0.0.1:0 --lease-seconds 1"
    coordinator = desk.start(f"coordinator --store disk/store {flags}")
    address = until("it listens", lambda: re.search(r"listening on (\S+) ", coordinator.log()))[1]
    page = re.search(r"metrics are at (\S+)", coordinator.log())[1]

    def ask(line):
        return desk.sdmc(line, SDMC_COORDINATOR=address)

    def metric(name):
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(page) as answer:
            return int(re.search(rf"^sdmc_{name} (\d+)", answer.read().decode(), re.MULTILINE)[1])

    def states():
        return {job["id"]: job["state"] for job in json.loads(ask("status --json").stdout)["jobs"]}

    doomed, cancelled = (ask("submit job.toml").stdout.strip() for _ in range(2))
    desk.fill_disk()
    desk.start(f"worker --coordinator {address} --threads 1")

    assert ask(f"cancel {cancelled}").returncode == 0
    assert "not yet recorded" in ask(f"status {cancelled}").stdout
    fetched = ask(f"fetch {doomed} --wait")
    assert fetched.returncode == 1 and FULL in fetched.stderr.split("the job failed")[1]
    assert states() == {doomed: "failed", cancelled: "cancelled"}
    assert [metric("jobs_failed_total"), metric("endings_unrecorded")] == [1, 2]
    assert metric("store_errors_total") >= 28

    freed = desk.sdmc("gc --store disk/store --keep job.toml --delete")
    assert freed.returncode == 0, freed.stderr
    assert len(list(desk.disk.glob("store/databases/*"))) == 1
    until("the endings are recorded", lambda: metric("endings_unrecorded") == 0)
    assert len(list(desk.disk.glob("store/jobs/ended/*.json"))) == 2
    assert states() == {doomed: "failed", cancelled: "cancelled"}
    assert ask("run job.toml").returncode == 0
    desk.assert_same_bytes("job.parquet")
    assert desk.sdmc("verify --store disk/store").returncode == 0


def test_gc_frees_a_bucket_that_stays_over_its_quota_and_keeps_what_is_wanted(desk, s3):
    store, sound = new_store(), desk.proxy(s3, lambda _: None)
    (desk.folder / "old.toml").write_text(OTHER_JOB)
    for job in ("job.toml", "old.toml"):
        assert desk.sdmc(f"run {job} {store}", **sound).returncode == 0
    full = desk.proxy(s3, lambda request: request.command == "PUT" and (403, "QuotaExceeded"))
    freed = desk.sdmc(f"gc {store} --keep job.toml --delete", **full)
    assert freed.returncode == 0, freed.stderr
    left = json.loads(desk.sdmc(f"inspect {store} --json", **sound).stdout)
    assert [folder["jobs"] for folder in left["databases"] + left["sweeps"]] == [["job.toml"]] * 2
    assert desk.sdmc(f"verify {store}", **sound).returncode == 0

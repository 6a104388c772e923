"""docs/deploy.md on a real cluster of one node. It must run as root."""

import json
import re
import secrets
import shutil
from datetime import datetime, timedelta, timezone

import pytest
import yaml
from kubernetes_user import User, documented
from node import running_node
from node_init import CONTAINERD
from support import BINARY, BOOK, BOOK_JOB, DEPLOY, SMALL_JOB, run, single_process, until

(IMAGE,) = yaml.safe_load((DEPLOY / "kubernetes/base/kustomization.yaml").read_text())["images"]
IMAGE = f"{IMAGE['newName']}:{IMAGE['newTag']}"
INDEXED = f"deploy/kubernetes/run_indexed.py job.toml --image {IMAGE} --store s3://sdmc/store"

QUOTED_BOOK = """
[market]
date = "{date}"
rate = 0.03
[market.assets.INDEX]
model = "local-vol"
spot = 4800
implied_vols = "PLACE/vols.csv"
[book]
trades = "PLACE/trades.csv"
payoffs = "payoffs.py"
[database]
paths = 2048
[sweep]
outputs = ["price", "vega"]
"""


@pytest.fixture(scope="module")
def node(images, tmp_path_factory):
    with running_node() as node:
        node.load_image(run("docker", "save", images["sdmc"], text=False))
        user = User(node, tmp_path_factory.mktemp("first"))
        names = [f"docker.io/library/{name}" for name in (images["sdmc"], IMAGE)]
        user.run(*CONTAINERD, "images", "tag", *names)
        user.follow("The namespace and its secrets")
        yield node


@pytest.fixture
def user(node, tmp_path):
    user = User(node, tmp_path)
    yield user
    print(user.report())
    user.clear()


def name_of(item):
    return item["metadata"]["name"]


def results_of(user, job):
    """What the pod of one of the CronJob's Jobs wrote."""
    user.await_job(job)
    said = user.kubectl(f"logs -l batch.kubernetes.io/job-name={job} --tail=-1")
    (key,) = set(re.findall(r"s3://sdmc/(results/\d{4}-\d\d-\d\d\.parquet)", said))
    return user.read(key)


def quoted_book(user, day):
    """Puts a day's quotes and trades in the bucket. Returns a job that names them, with a script
    beside it, and the rows and totals of one process that has them in plain files."""
    examples, plain = DEPLOY.parent / "examples", user.folder / "plain"
    plain.mkdir()
    shutil.copy(examples / "quotes-vols.csv", plain / "vols.csv")
    shutil.copy(examples / "payoffs.py", plain)
    end = day + timedelta(days=400)
    (plain / "trades.csv").write_text(
        "trade_id,kind,asset,quantity,side,strike,initial,coupon,start,frequency,maturity\n"
        f"note,autocallable,INDEX,-1000,,,4800,0.02,{day},3m,{end}\n"
        f"hedge,european,INDEX,-15,put,3840,,,,,{end}\n"
    )
    assert "def autocallable" in (plain / "payoffs.py").read_text()
    (plain / "job.toml").write_text(QUOTED_BOOK.replace("PLACE/", "").replace("{date}", str(day)))
    run(BINARY, "run", "job.toml", cwd=plain)
    for name in ("vols.csv", "trades.csv"):
        user.put(f"desk/{day}/{name}", plain / name)
    expected = [(plain / name).read_bytes() for name in ("job.parquet", "job.totals.parquet")]
    return QUOTED_BOOK.replace("PLACE", "s3://sdmc/desk/{date}"), plain / "payoffs.py", expected


def test_the_manifests_run_their_sweep_as_they_come(user):
    assert "worker" in user.follow("Starting it").lower()
    job = (user.base / "job.toml").read_text()
    assert results_of(user, "first") == single_process(job, user.folder / "single")
    assert [worker["threads"] for worker in user.status()["workers"]] == [2]

    # Workers fill the node while the coordinator is away, and then one must make way.
    user.kubectl("delete cronjob sdmc-sweep")
    cpus = int(user.get("node node")["status"]["allocatable"]["cpu"])
    user.kubectl("scale deploy/sdmc-coordinator --replicas=0")
    user.kubectl(f"scale deploy/sdmc-worker --replicas={cpus}")
    workers = "app.kubernetes.io/component=worker"
    until("workers have every CPU", lambda: len(user.running(workers)) == cpus)
    user.kubectl("scale deploy/sdmc-coordinator --replicas=1")
    user.pod("coordinator")
    assert len(user.running(workers)) == cpus - 1


def test_a_sweep_keeps_its_bytes_through_a_bad_night(user):
    job = SMALL_JOB.split("grid =")[0].replace("20_011", "600_000") + 'scenarios = "book.csv"\n'
    book = "id,rate\n" + "".join(f"{secrets.token_hex(500)},{n / 5000}\n" for n in range(300))
    assert len(book) > 300_000
    (user.base / "job.toml").write_text(job)
    (user.base / "book.csv").write_text(book)
    user.edit("kustomization.yaml", "- job.toml", "- job.toml\n      - book.csv")
    # Each of 400 tasks pauses, so that the job outlasts the faults on any machine.
    stall = "      - SDMC_STALL=generate:3\n"
    brisk = "      - SDMC_LEASE_SECONDS=10\n      - AWS_READ_TIMEOUT=3s\n"
    user.edit("kustomization.yaml", "    literals:\n", f"    literals:\n{stall}{brisk}")
    user.follow("Starting it")

    def generated():
        jobs = [job for job in user.status()["jobs"] if job["state"] == "running"]
        return jobs[0]["stages"][0]["done"] if jobs and jobs[0]["stages"] else 0

    def await_progress():
        before = until("the job runs", generated)
        until("another task commits", lambda: generated() > before)

    def await_log(component, pattern):
        until(pattern, lambda: re.search(pattern, user.log(user.pod(component))))

    await_progress()
    worker = name_of(user.pod("worker"))
    user.kubectl(f"delete pod {worker}")
    await_log("coordinator", f'"left".*"{worker}/1"')
    await_progress()

    user.kubectl(f"delete pod {name_of(user.pod('coordinator'))}")
    await_progress()

    user.kubectl("rollout restart deploy")
    user.kubectl("rollout status deploy --timeout=240s")
    await_progress()

    worker = user.pod("worker")
    cut = ["FORWARD", "--source", worker["status"]["podIP"], "--jump", "DROP"]
    user.run("iptables", "--wait", "--insert", *cut)
    try:
        await_log("coordinator", f"{name_of(worker)}/1 is lost to silence")
    finally:
        user.run("iptables", "--wait", "--delete", *cut)
    await_progress()

    server = (user.node.folder / "weed.pid").read_text()
    user.run("sh", "-c", f"kill -STOP {server}")
    try:
        await_log("coordinator", "failed: cannot")
    finally:
        user.run("sh", "-c", f"kill -CONT {server}")

    assert 0 < generated() < 400
    user.edit("kustomization.yaml", stall, "")
    user.run("sh", "-c", documented("Starting it")[0])
    expected = single_process(job, user.folder / "single", book)
    assert results_of(user, "first") == expected
    assert "failed" not in user.get("job first")["status"]


def test_over_tls_a_late_cron_job_prices_the_book_of_the_day_that_it_was_due(user):
    now = datetime.now(timezone.utc)
    day = now.date() - timedelta(days=2)
    job, script, expected = quoted_book(user, day)
    (user.base / "job.toml").write_text(job)
    shutil.copy(script, user.base)
    user.edit("kustomization.yaml", "- job.toml", "- job.toml\n      - payoffs.py")
    user.edit("sweep.yaml", "0 18 * * 1-5", f"0 18 {day.day} {day.month} *")
    user.edit("sweep.yaml", "startingDeadlineSeconds: 14400", "startingDeadlineSeconds: 400000")
    names = ["-subj", "/CN=sdmc", "-addext", "subjectAltName=DNS:sdmc-coordinator"]
    names += ["-addext", "basicConstraints=critical,CA:FALSE"]
    user.run("openssl", "req", "-x509", "-nodes", *names, "-keyout", "tls.key", "-out", "tls.crt")
    shutil.copy(user.folder / "tls.crt", user.folder / "ca.crt")
    user.follow("TLS")

    # The controller now finds that it has missed a run, and makes the Job for it.
    status = {"status": {"lastScheduleTime": f"{now - timedelta(days=4):%Y-%m-%dT%H:%M:%SZ}"}}
    user.kubectl("patch cronjob sdmc-sweep --subresource=status -p", json.dumps(status))
    (late,) = until("the Job is made", lambda: user.get("jobs")["items"])
    user.await_job(name_of(late))
    assert [user.read(f"results/{day}{end}.parquet") for end in ("", ".totals")] == expected
    log = user.log(user.pod("coordinator"))
    assert "listening on [::]:7411" in log and "unencrypted" not in log


def test_indexed_jobs_keep_their_bytes_through_an_eviction(user):
    (user.folder / "job.toml").write_text(BOOK_JOB)
    (user.folder / "book.csv").write_text(BOOK)
    with (user.folder / "s3.env").open("a") as variables:
        variables.write("SDMC_STALL=merge:15\n")
    user.kubectl("create secret generic stalling --from-env-file=s3.env")
    (command,) = documented("Kubernetes Indexed Jobs")
    script = user.start(f"{command} --secret stalling")

    def merging():
        pods = user.running("batch.kubernetes.io/job-completion-index=0")
        return [pod for pod in pods if "-merge-" in name_of(pod)]

    (pod,) = until("a merge is under way", merging)
    eviction = {"apiVersion": "policy/v1", "kind": "Eviction", "metadata": {"name": name_of(pod)}}
    url = f"/api/v1/namespaces/sdmc/pods/{name_of(pod)}/eviction"
    user.kubectl(f"create --raw {url} -f -", input=json.dumps(eviction))
    assert script.wait(timeout=600) == 0

    jobs = {name_of(job).split("-", 2)[2]: job for job in user.get("jobs")["items"]}
    assert jobs["generate"]["status"]["succeeded"] == 4 and "failed" not in jobs["merge"]["status"]
    merges = user.get(f"pods -l batch.kubernetes.io/job-name={name_of(jobs['merge'])}")["items"]
    assert name_of(pod) not in map(name_of, merges)
    # The last pod would quietly do whatever the stages had left undone.
    assert " done in " not in user.kubectl(f"logs job/{name_of(jobs['results'])}")
    assert user.read("out.parquet") == single_process(BOOK_JOB, user.folder / "single")


def test_indexed_jobs_price_a_book_under_a_service_account(user):
    day = datetime.now(timezone.utc).date() - timedelta(days=9)
    job, script, expected = quoted_book(user, day)
    (user.folder / "job.toml").write_text(job)
    shutil.copy(script, user.folder)
    user.kubectl("create serviceaccount desk")
    flags = f"--date {day} --service-account desk --cpu 1 --deadline 600"
    user.run(*f"{INDEXED} {flags} --out s3://sdmc/books/{{date}}.parquet".split())
    assert [user.read(f"books/{day}{end}.parquet") for end in ("", ".totals")] == expected
    assert {pod["spec"]["serviceAccountName"] for pod in user.get("pods")["items"]} == {"desk"}


def test_indexed_jobs_say_why_they_cannot_run_and_stop(user):
    (user.folder / "job.toml").write_text(SMALL_JOB)
    large = SMALL_JOB.replace("20_011", "4_194_304").replace("1500", "4_194_304")
    (user.folder / "large.toml").write_text(large)
    user.run("kubectl", "create", "namespace", "rationed")
    user.run("kubectl", "-n", "rationed", "create", "quota", "none", "--hard=pods=0")
    variables = (user.folder / "s3.env").read_text()
    (user.folder / "wrong.env").write_text(variables.replace("test-secret", "wrong-secret"))
    user.kubectl("create secret generic wrong --from-env-file=wrong.env")
    line = f"{INDEXED} --out s3://sdmc/never.parquet --cpu 100m"
    stuck = f"{line} --start-timeout 40"
    cases = {
        f"{stuck} --cpu 4000": ["is Pending", "Insufficient cpu", "ran no pod for 40 s"],
        f"{stuck} --image absent:1": ["cannot start", "absent:1", "ran no pod"],
        f"{stuck} --secret absent": ['secret "absent" not found', "ran no pod"],
        f"{stuck} --service-account absent": ['serviceaccount "absent" not found', "ran no pod"],
        f"{stuck} --namespace rationed": ["exceeded quota: none", "ran no pod"],
        f"{line} --cpu 4000 --deadline 10": ["-check failed", "deadline"],
        f"{line} --totals s3://sdmc/totals.csv": ["-check failed", "only a book has totals"],
        f"{line} --secret Not_A_Name": ["Invalid value"],
    }
    # These are named at once, and then tried again for minutes.
    retried = {
        f"{line.replace('job.toml', 'large.toml')} --cpu 1 --memory 48Mi": "want of memory (OOMKilled)",
        f"{line} --secret wrong": "-check: a pod exited with 1: error: cannot write the results",
    }
    scripts = {line: user.start(line) for line in [*cases, *retried]}
    for line, words in cases.items():
        status, said = scripts[line].wait(timeout=600), scripts[line].said()
        assert status == 1 and all(word in said for word in words), f"{line}\n{said}"
        assert "-generate" not in said and "trying again" not in said
    for line, words in retried.items():
        until(words, lambda line=line, words=words: words in scripts[line].said())
    user.kubectl("delete jobs --all")
    assert [scripts[line].wait(timeout=600) for line in retried] == [1, 1]

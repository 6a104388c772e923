//! Submitting, sharing, fetching and cancelling.

use futures::TryStreamExt;
use object_store::aws::AmazonS3Builder;
use object_store::{ObjectStore, ObjectStoreExt};

use crate::support::cluster::{Backend, S3_SECRET, Site};
use crate::support::jobs::{ALL_OUTPUTS, asian, small_structured};

over_both_stores!(a_job_and_a_result_larger_than_a_message_travel_whole);

fn a_job_and_a_result_larger_than_a_message_travel_whole(backend: Backend) {
    let grid = "grid = { vol = { from = 0.1, to = 0.3, points = 200 }, strike = { from = 40, to = 60, points = 300 } }";
    let comments = format!("# {}\n", "x".repeat(1022)).repeat(5 << 10);
    let site =
        Site::new(backend, &(comments + &asian("paths = 64", &format!("{ALL_OUTPUTS}{grid}"))));
    let cluster = site.coordinator("");
    let _worker = cluster.worker("");
    cluster.assert_completes(&cluster.submit("job.toml"));
    // Above 10 MiB the store's upload has several parts, too.
    assert!(
        site.sandbox.read("job.toml").len() > 4 << 20
            && site.sandbox.read("fetched.parquet").len() > 10 << 20
    );
}

#[test]
fn two_jobs_that_need_one_database_build_it_once() {
    let site = Site::new(Backend::Folder, &small_structured());
    site.sandbox.write("other.toml", small_structured().replace("to = 55", "to = 56"));
    let cluster = site.coordinator("");
    let [other, job] = ["other.toml", "job.toml"].map(|file| cluster.submit(file));
    let _workers = [cluster.worker(""), cluster.worker("")];
    cluster.assert_completes(&job);
    cluster.sdmc(&format!("fetch {other} --wait")).succeeded();
    assert_eq!(cluster.metric("leases_granted_total"), 20 + 2 * 5);
}

#[test]
fn a_small_job_is_not_stuck_behind_a_large_one() {
    let site = Site::new(Backend::Folder, &small_structured());
    site.sandbox.write(
        "large.toml",
        asian("paths = 1e9\nchunk_paths = 50_000", "estimator = \"structured\""),
    );
    let cluster = site.coordinator("");
    let [large, small] = ["large.toml", "job.toml"].map(|file| cluster.submit(file));
    let worker = cluster.worker("");
    cluster.assert_completes(&small);
    let status = cluster.status(&large);
    assert!(
        status["state"] == "running" && status["stages"][0]["done"].as_u64() >= Some(20),
        "{status}"
    );
    assert!(
        status["seconds_left"].as_f64() > Some(0.0) && status["workers"][0]["threads"] == 1,
        "{status}"
    );
    worker.kill();
}

#[test]
fn a_cancelled_job_stays_cancelled_and_spares_one_that_shares_its_tasks() {
    let site = Site::new(Backend::Folder, &small_structured());
    let cluster = site.coordinator("");
    let [doomed, twin] = ["job.toml"; 2].map(|file| cluster.submit(file));
    let follower = cluster.start(&format!("fetch {doomed} --wait"));
    cluster.sdmc(&format!("fetch {doomed}")).failed(1, &["still running"]);
    let _worker = cluster.stalled_worker("split", 2);
    cluster.sdmc(&format!("cancel {doomed}")).succeeded();
    follower.finish().failed(1, &["cancelled"]);
    let cluster = cluster.crash(|| ());
    cluster.assert_completes(&twin);
    assert_eq!(cluster.status(&doomed)["state"], "cancelled");
    cluster.sdmc(&format!("cancel {twin}")).failed(1, &["it is done"]);
    cluster.sdmc("cancel no-such-job").failed(2, &["there is no job no-such-job"]);
}

#[test]
fn a_damaged_job_in_the_store_fails_alone() {
    let site = Site::new(Backend::Folder, &small_structured());
    let cluster = site.coordinator("");
    let [damaged, sound] = ["job.toml"; 2].map(|file| cluster.submit(file));
    let cluster =
        cluster.crash(|| site.sandbox.write(format!("shared/jobs/submitted/{damaged}.json"), "{"));
    assert!(cluster.status(&damaged)["reason"].as_str().unwrap().contains("is damaged"));
    let _worker = cluster.worker("");
    cluster.assert_completes(&sound);
    site.sandbox.write(format!("shared/jobs/ended/{damaged}.json"), "{");
    let listed = cluster.sdmc("status").succeeded().stdout;
    assert!(listed.contains("is damaged") && listed.contains("job.toml  done"), "{listed}");
}

#[test]
#[ignore = "needs the server of .ci/with-s3"]
fn one_process_keeps_its_store_and_its_results_in_s3() {
    let site = Site::new(Backend::S3, &small_structured());
    let store = &site.store;
    site.sandbox
        .sdmc(&format!("run job.toml --store {store} --out {store}/out/{{date}}.parquet"))
        .succeeded();
    let description =
        site.sandbox.sdmc(&format!("inspect job.toml --store {store} --json")).succeeded().stdout;
    assert!(description.contains(&format!("\"{store}/databases/")));

    let variable =
        |name: &str| site.sandbox.variables.iter().find(|(key, _)| *key == name).unwrap().1.clone();
    site.sandbox.write(
        "downloaded.parquet",
        download(&variable("AWS_ENDPOINT_URL"), &format!("{store}/out")),
    );
    site.assert_same_bytes("downloaded.parquet");
    site.sandbox
        .sdmc("run job.toml --out s3://forbidden/results.parquet")
        .failed(1, &["cannot write the results to s3://forbidden"]);
    assert!(!site.sandbox.path("sdmc-store").exists());
}

/// The one object under a prefix, which must be named for a date.
fn download(endpoint: &str, prefix: &str) -> Vec<u8> {
    #[allow(deprecated, reason = "the provider that the program uses")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let builder = AmazonS3Builder::new()
        .with_endpoint(endpoint)
        .with_allow_http(true)
        .with_bucket_name("sdmc");
    let objects =
        builder.with_access_key_id("test-key").with_secret_access_key(S3_SECRET).build().unwrap();
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let found: Vec<_> = objects
            .list(Some(&prefix.trim_start_matches("s3://sdmc/").into()))
            .try_collect()
            .await
            .unwrap();
        assert!(
            found.len() == 1
                && chrono::NaiveDate::parse_from_str(
                    found[0].location.filename().unwrap(),
                    "%F.parquet"
                )
                .is_ok()
        );
        objects.get(&found[0].location).await.unwrap().bytes().await.unwrap().to_vec()
    })
}

//! The token, TLS, and what must never be shown.

use crate::support::cluster::{Backend, S3_SECRET, Site};
use crate::support::jobs::small_structured;

const TOKEN: &str = "correct-horse-battery";

#[test]
fn the_coordinator_will_not_listen_beyond_loopback_without_a_token() {
    let site = Site::new(Backend::Folder, "");
    for flags in
        ["--listen 0.0.0.0:0", "--listen [::]:0", "--listen 127.0.0.1:0 --metrics-listen 0.0.0.0:0"]
    {
        site.start(&format!("coordinator {flags}"))
            .finish()
            .failed(2, &["with no token", "--insecure"]);
    }
    site.sandbox.write("empty", "\n");
    site.start("coordinator --listen 0.0.0.0:0 --token-file empty")
        .finish()
        .failed(2, &["the token must be"]);
    assert!(!site.sandbox.path("sdmc-store").exists());
}

#[test]
fn only_the_token_opens_the_coordinator_and_it_is_shown_nowhere() {
    let mut site = Site::new(Backend::Folder, &small_structured());
    site.sandbox.write("right", format!("{TOKEN}\r\n"));
    site.sandbox.write("wrong", &TOKEN[..TOKEN.len() - 1]);
    site.sandbox.variables =
        vec![("SDMC_LOG_LEVEL", "trace".into()), ("SDMC_LOG_FORMAT", "json".into())];
    let cluster = site.coordinator("--token-file right");
    for credentials in ["", "--token-file wrong"] {
        for command in ["status", "submit job.toml", "fetch x", "cancel x", "worker"] {
            cluster
                .start(&format!("{command} {credentials}"))
                .finish()
                .failed(2, &["refused the token"]);
        }
    }
    let mut command = site.sandbox.command(&format!("worker --coordinator {}", cluster.address));
    command.env("SDMC_TOKEN", TOKEN);
    let _worker = site.spawn(command);
    cluster.start("run job.toml --token-file right").finish().succeeded();
    site.assert_same_bytes("job.parquet");
    let refusal = site
        .sandbox
        .sdmc(&format!("status --coordinator http://me:{TOKEN}@{}", cluster.address))
        .failed(2, &["URL"]);

    let mut shown =
        cluster.sdmc("status --json --token-file right").succeeded().stdout + &refusal.stderr;
    for file in site
        .sandbox
        .files(".", "")
        .iter()
        .filter(|file| !["./right", "./wrong"].contains(&file.as_str()))
    {
        shown += &String::from_utf8_lossy(&site.sandbox.read(file));
    }
    assert!(shown.contains("leased") && !shown.contains("horse"));
    for line in cluster.daemon.log().lines() {
        assert!(serde_json::from_str::<serde_json::Value>(line).unwrap()["message"].is_string());
    }
}

#[test]
fn tls_serves_those_who_trust_its_certificate_and_no_others() {
    let site = Site::new(Backend::Folder, &small_structured());
    for name in ["ours", "other"] {
        let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_string()]).unwrap();
        site.sandbox.write(format!("{name}.pem"), made.cert.pem());
        site.sandbox.write(format!("{name}.key"), made.signing_key.serialize_pem());
    }
    site.start("coordinator --listen 127.0.0.1:0 --tls-cert ours.pem --tls-key other.key")
        .finish()
        .failed(2, &["TLS certificate and key"]);
    let cluster = site.coordinator("--tls-cert ours.pem --tls-key ours.key");
    let (distrustful, plain) =
        (cluster.start("status --tls-ca other.pem"), cluster.start("status"));
    let _worker = cluster.worker("--tls-ca ours.pem");
    site.sandbox
        .sdmc(&format!("run job.toml --coordinator https://{} --tls-ca ours.pem", cluster.address))
        .succeeded();
    site.assert_same_bytes("job.parquet");
    distrustful.finish().failed(1, &["certificate"]);
    plain.finish().failed(1, &["cannot reach the coordinator"]);
}

#[test]
fn a_worker_that_cannot_see_the_coordinators_folder_says_so_at_once() {
    let site = Site::new(Backend::Folder, &small_structured());
    let cluster = site.coordinator("");
    std::fs::rename(site.sandbox.path("shared"), site.sandbox.path("elsewhere")).unwrap();
    cluster
        .worker("")
        .finish()
        .failed(1, &["cannot use the coordinator's store", "there is no store there"]);
    assert!(!site.sandbox.path("shared").exists());
    site.sandbox.sdmc("build job.toml --store shared").succeeded();
    cluster.worker("").finish().failed(1, &["another store is there"]);
    cluster.daemon.await_log("another store is there");
    assert_eq!(cluster.metric("workers"), 0);
}

#[test]
#[ignore = "needs the server of .ci/with-s3"]
fn a_worker_with_the_wrong_keys_to_s3_says_so_at_once_and_shows_none() {
    let site = Site::new(Backend::S3, "");
    let cluster = site.coordinator("--log-level debug");
    let mut command = site
        .sandbox
        .command(&format!("worker --coordinator {} --log-level debug", cluster.address));
    command.env("AWS_SECRET_ACCESS_KEY", "wrong-secret");
    let log = site
        .spawn(command)
        .finish()
        .failed(1, &["cannot use the coordinator's store", "403"])
        .stderr
        + &cluster.daemon.log();
    assert!(
        ["wrong-secret", S3_SECRET, "test-key"].iter().all(|secret| !log.contains(secret)),
        "{log}"
    );
}

#[test]
fn a_certificate_that_can_never_be_valid_stops_a_worker_and_a_follower() {
    let site = Site::new(Backend::Folder, &small_structured());
    for (name, host, years) in [
        ("sound", "127.0.0.1", (2000, 4000)),
        ("misnamed", "other.test", (2000, 4000)),
        ("expired", "127.0.0.1", (2000, 2001)),
        ("early", "127.0.0.1", (3999, 4000)),
    ] {
        let mut terms = rcgen::CertificateParams::new([host.to_string()]).unwrap();
        terms.not_before = rcgen::date_time_ymd(years.0, 1, 1);
        terms.not_after = rcgen::date_time_ymd(years.1, 1, 1);
        let key = rcgen::KeyPair::generate().unwrap();
        site.sandbox.write(format!("{name}.pem"), terms.self_signed(&key).unwrap().pem());
        site.sandbox.write(format!("{name}.key"), key.serialize_pem());
    }
    let serve = |name| site.coordinator(&format!("--tls-cert {name}.pem --tls-key {name}.key"));
    for (served, trusted) in
        [("sound", "misnamed"), ("misnamed", "misnamed"), ("expired", "expired")]
    {
        let cluster = serve(served);
        for command in ["worker", "run job.toml", "fetch some-job --wait"] {
            let stopped = cluster.start(&format!("{command} --tls-ca {trusted}.pem")).finish();
            assert!(
                !stopped.failed(1, &["certificate", "--tls-ca"]).stderr.contains("still trying")
            );
        }
    }
    // A clock may be behind.
    let cluster = serve("early");
    cluster.worker("--tls-ca early.pem").await_log("still trying");
}

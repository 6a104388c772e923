//! A scenario file travels with its job, and is never sought on a server's disk.

use futures::stream;
use sdmc_proto::Connection;
use sdmc_proto::v1::SubmitRequest;
use tonic::Code;

use super::JOB;
use crate::support::cluster::{Backend, Site};
use crate::support::sandbox::until;

#[test]
fn a_book_larger_than_a_message_reaches_workers_and_outlives_the_coordinator() {
    let site = Site::new(Backend::Folder, JOB);
    let sandbox = &site.sandbox;
    let rows = (1..=1200).map(|row| format!("{},{row}\n", format!("#{row:04}").repeat(800)));
    let book: String = std::iter::once("note,strike\n".into()).chain(rows).collect();
    assert!(book.len() > 4 << 20);
    sandbox.write("book.csv", book);
    let expected = sandbox.results("");
    assert!(sandbox.results("--workers 1 --store other") == expected);

    let cluster = site.coordinator("--lease-seconds 2");
    let job = cluster.submit("job.toml");
    let cluster = cluster.crash(|| std::fs::remove_file(sandbox.path("book.csv")).unwrap());
    let _worker = cluster.worker("");
    cluster.sdmc(&format!("fetch {job} --wait --out fetched.parquet")).succeeded();
    assert!(sandbox.read("fetched.parquet") == expected);
    until("the book is gone from the store", || {
        sandbox.files("shared/jobs", "scenarios").is_empty().then_some(())
    });
}

#[tokio::test]
async fn a_coordinator_reads_only_the_bytes_that_it_is_sent() {
    let site = Site::new(Backend::Folder, JOB);
    site.sandbox.write("book.csv", "strike\n900\n");
    let cluster = site.coordinator("");
    let jobs = Connection::new(&cluster.address, None, None).unwrap().jobs();
    let submit = async |text: &str, scenarios: &'static str| {
        let request = SubmitRequest {
            job_id: "mine".into(),
            name: site.sandbox.path("job.toml").display().to_string(),
            data: text.to_string().into(),
            scenarios: scenarios.into(),
        };
        jobs.clone().submit(stream::iter([request])).await
    };
    let absolute = JOB.replace("book.csv", site.sandbox.path("book.csv").to_str().unwrap());
    for text in [JOB, &absolute] {
        let refusal = submit(text, "").await.unwrap_err();
        assert_eq!(refusal.code(), Code::InvalidArgument);
        assert!(refusal.message().contains("did not come with the job"), "{refusal}");
    }

    for _ in 0..2 {
        submit(JOB, "strike\n950\n").await.unwrap();
    }
    assert_eq!(submit(JOB, "strike\n951\n").await.unwrap_err().code(), Code::AlreadyExists);
    assert_eq!(site.sandbox.files("shared/jobs", "scenarios").len(), 1);
}

#[test]
fn a_snapshot_in_a_folder_stands_for_a_job_whose_files_are_gone() {
    a_snapshot_stands_for_the_job(Backend::Folder);
}

#[test]
#[ignore = "needs the server of .ci/with-s3"]
fn a_snapshot_in_s3_stands_for_a_job_whose_files_are_gone() {
    a_snapshot_stands_for_the_job(Backend::S3);
}

fn a_snapshot_stands_for_the_job(backend: Backend) {
    let Site { sandbox, store: place, .. } = &Site::new(backend, JOB);
    sandbox.write("book.csv", "id,strike\nA,900\n");
    let expected = sandbox.results(&format!("--snapshot {place}"));
    sandbox.write("book.csv", "id,strike\nA,901\n");
    sandbox.sdmc(&format!("check job.toml --snapshot {place}")).failed(2, &["another job"]);
    for file in ["job.toml", "book.csv"] {
        std::fs::remove_file(sandbox.path(file)).unwrap();
    }
    sandbox.sdmc(&format!("run {place} --store other --out again.parquet")).succeeded();
    assert!(sandbox.read("again.parquet") == expected);
}

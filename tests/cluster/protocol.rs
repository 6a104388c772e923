//! The API as another program sees it.

use futures::stream;
use sdmc_proto::Connection;
use sdmc_proto::v1::{
    CancelRequest, Claim, FetchRequest, GetStatusRequest, HeartbeatRequest, JoinRequest,
    ReportRequest, SubmitRequest, Versions,
};
use tonic::Code;
use tonic::transport::Endpoint;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;
use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;

use crate::support::cluster::{Backend, Site};
use crate::support::jobs::small_structured;

fn submission(
    id: &str,
    name: &str,
    text: &str,
) -> impl futures::Stream<Item = SubmitRequest> + use<> {
    stream::iter([SubmitRequest {
        job_id: id.into(),
        name: name.into(),
        data: text.to_string().into(),
        ..SubmitRequest::default()
    }])
}

#[tokio::test]
async fn health_and_reflection_answer() {
    let site = Site::new(Backend::Folder, "");
    let cluster = site.coordinator("");
    let channel =
        |address: &str| Endpoint::from_shared(format!("http://{address}")).unwrap().connect_lazy();
    for address in [&cluster.address, &cluster.metrics] {
        let answer =
            HealthClient::new(channel(address)).check(HealthCheckRequest::default()).await.unwrap();
        assert_eq!(answer.get_ref().status(), ServingStatus::Serving);
    }
    let request = ServerReflectionRequest {
        host: String::new(),
        message_request: Some(MessageRequest::ListServices(String::new())),
    };
    let answers = ServerReflectionClient::new(channel(&cluster.address))
        .server_reflection_info(stream::iter([request]))
        .await;
    let listed = format!("{:?}", answers.unwrap().get_mut().message().await.unwrap());
    assert!(
        ["sdmc.v1.Jobs", "sdmc.v1.Work", "grpc.health.v1.Health"]
            .iter()
            .all(|service| listed.contains(service)),
        "{listed}"
    );
}

#[tokio::test]
async fn a_worker_of_another_version_is_refused_at_once() {
    let site = Site::new(Backend::Folder, "");
    let cluster = site.coordinator("");
    let mut work = Connection::new(&cluster.address, None, None).unwrap().work();
    let ours = Versions::ours;
    let others = [
        Some(Versions { protocol: 99, ..ours() }),
        Some(Versions { numerics: 99, ..ours() }),
        Some(Versions { store_format: 99, ..ours() }),
        Some(Versions { program: "99.0".into(), ..ours() }),
        None,
    ];
    for versions in others {
        let refusal = work
            .join(JoinRequest { worker_id: "w".into(), versions, ..JoinRequest::default() })
            .await
            .unwrap_err();
        assert!(
            refusal.code() == Code::FailedPrecondition
                && refusal.message().contains("run one version on both"),
            "{refusal}"
        );
    }
    assert_eq!(cluster.metric("workers"), 0);
}

#[tokio::test]
async fn no_id_or_name_leads_outside_the_store() {
    let site = Site::new(Backend::Folder, &small_structured());
    let cluster = site.coordinator("");
    let mut jobs = Connection::new(&cluster.address, None, None).unwrap().jobs();
    let before = site.sandbox.files(".", "");
    for id in ["../../../escaped", "/escaped", "..", "a/b", "%2e%2e", "a\0", &"a".repeat(65)] {
        let codes = [
            jobs.submit(submission(id, "job.toml", &small_structured())).await.unwrap_err().code(),
            jobs.get_status(GetStatusRequest { job_id: id.into(), wait_milliseconds: u32::MAX })
                .await
                .unwrap_err()
                .code(),
            jobs.fetch(FetchRequest { job_id: id.into() }).await.unwrap_err().code(),
            jobs.cancel(CancelRequest { job_id: id.into() }).await.unwrap_err().code(),
        ];
        assert_eq!(codes, [Code::InvalidArgument; 4], "{id}");
    }
    assert_eq!(site.sandbox.files(".", ""), before);
    jobs.submit(submission("plain", "../../escaped.toml", &small_structured())).await.unwrap();
    let new: Vec<String> =
        site.sandbox.files(".", "").into_iter().filter(|file| !before.contains(file)).collect();
    assert_eq!(new, ["./shared/jobs/submitted/plain.json"]);
}

#[tokio::test]
async fn a_submission_can_be_repeated_and_nonsense_harms_nothing() {
    let site = Site::new(Backend::Folder, &small_structured());
    let cluster = site.coordinator("");
    let connection = Connection::new(&cluster.address, None, None).unwrap();
    let (mut jobs, mut work, job) = (connection.jobs(), connection.work(), small_structured());
    for _ in 0..2 {
        assert_eq!(
            jobs.submit(submission("mine", "job.toml", &job)).await.unwrap().get_ref().job_id,
            "mine"
        );
    }
    assert_eq!(
        jobs.submit(submission("mine", "job.toml", &job.replace("0.05", "0.06")))
            .await
            .unwrap_err()
            .code(),
        Code::AlreadyExists
    );
    let refusal =
        jobs.submit(submission("", "bad.toml", &job.replace("0.2\n", "-1\n"))).await.unwrap_err();
    assert!(
        refusal.code() == Code::InvalidArgument && refusal.message().starts_with("bad.toml:4:"),
        "{refusal}"
    );
    assert_eq!(jobs.submit(stream::empty()).await.unwrap_err().code(), Code::InvalidArgument);
    let part = SubmitRequest { data: vec![b'#'; 1 << 20].into(), ..SubmitRequest::default() };
    assert!(
        jobs.submit(stream::iter(vec![part; 17]))
            .await
            .unwrap_err()
            .message()
            .contains("too large")
    );

    let claim = Claim { lease_id: u64::MAX, folder: "../..".into(), index: u64::MAX };
    let beat = HeartbeatRequest { worker_id: "w".into(), claims: vec![claim.clone()] };
    assert_eq!(work.heartbeat(beat.clone()).await.unwrap_err().code(), Code::NotFound);
    work.join(JoinRequest {
        worker_id: "w".into(),
        name: "\x1b".repeat(9999),
        threads: u32::MAX,
        versions: Some(Versions::ours()),
    })
    .await
    .unwrap();
    assert_eq!(work.heartbeat(beat).await.unwrap().get_ref().abandon, [u64::MAX]);
    for (outcome, accepted) in [(0, false), (1, true), (4, true), (77, false)] {
        let report = ReportRequest {
            worker_id: "w".into(),
            claim: Some(claim.clone()),
            outcome,
            message: String::new(),
        };
        assert_eq!(work.report(report).await.is_ok(), accepted);
    }
    assert_eq!(cluster.metric("jobs_running"), 1);
    let _worker = cluster.worker("");
    cluster.assert_completes("mine");
}

#[tokio::test(flavor = "multi_thread")]
async fn jobs_can_end_while_others_are_polled() {
    let site = Site::new(Backend::Folder, "");
    let cluster = site.coordinator("");
    let mut jobs = Connection::new(&cluster.address, None, None).unwrap().jobs();
    jobs.submit(submission("watched", "job.toml", &small_structured())).await.unwrap();
    let mut pollers = tokio::task::JoinSet::new();
    for wait_milliseconds in [0, 1, 1000, 1000].repeat(8) {
        let mut jobs = jobs.clone();
        let request = GetStatusRequest { job_id: "watched".into(), wait_milliseconds };
        pollers.spawn(async move { while jobs.get_status(request.clone()).await.is_ok() {} });
    }
    // A deadlocked coordinator stops answering pings, which fails these calls.
    for number in 0..100 {
        let job_id = number.to_string();
        jobs.submit(submission(&job_id, "job.toml", &small_structured())).await.unwrap();
        jobs.cancel(CancelRequest { job_id }).await.unwrap();
    }
    assert!(pollers.try_join_next().is_none());
}

//! Where a store is, and how to reach it.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::{Arc, Once};
use std::time::Duration;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::azure::MicrosoftAzureBuilder;
use object_store::gcp::GoogleCloudStorageBuilder;
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::prefix::PrefixStore;
use object_store::{ClientConfigKey, ObjectStore, RetryConfig};
use url::Url;

use super::failure::{PROFILE_ADVICE, relies_on_profile};
use super::secrets::describe;
use super::transport::Connector;
use crate::{Error, Outage, Result};

/// An absolute folder, or a prefix in a cloud's bucket. It never holds credentials: each process
/// takes its own from its environment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location(Place);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Place {
    Folder(PathBuf),
    Bucket { scheme: String, bucket: String, prefix: Path },
}

impl Location {
    /// Whether requests to it cross a network.
    pub fn is_remote(&self) -> bool {
        matches!(self.0, Place::Bucket { .. })
    }

    /// Its folder, unless it is in a bucket.
    pub fn disk(&self) -> Option<PathBuf> {
        match &self.0 {
            Place::Folder(folder) => Some(folder.clone()),
            Place::Bucket { .. } => None,
        }
    }

    pub(super) fn is_absent_folder(&self) -> bool {
        matches!(&self.0, Place::Folder(folder) if !folder.exists())
    }

    pub(super) fn connect(&self, create: bool) -> Result<Arc<dyn ObjectStore>> {
        let unusable = |error: &(dyn std::error::Error + 'static)| {
            Error::failed(format!("cannot use {self}: {}", describe(error)))
                .due_to(Outage::behind(error))
        };
        match &self.0 {
            Place::Folder(folder) => {
                if create {
                    std::fs::create_dir_all(folder).map_err(|error| unusable(&error))?;
                }
                let files =
                    LocalFileSystem::new_with_prefix(folder).map_err(|error| unusable(&error))?;
                // Without syncing, a power cut could keep a commit record and lose its data.
                Ok(Arc::new(files.with_fsync(true)))
            }
            Place::Bucket { scheme, bucket, prefix } => {
                let cloud = match scheme.as_str() {
                    "gs" => "GOOGLE",
                    "az" => "AZURE",
                    _ => "AWS",
                };
                let objects = connect_bucket(scheme, bucket, Connector::from_env(cloud)?)
                    .map_err(|error| unusable(&error))?;
                Ok(Arc::new(PrefixStore::new(objects, prefix.clone())))
            }
        }
    }

    pub(super) fn is_azure(&self) -> bool {
        matches!(&self.0, Place::Bucket { scheme, .. } if scheme == "az")
    }

    /// The bucket alone, and the rest as an object's name.
    pub(super) fn split(&self) -> Option<(Self, Path)> {
        let Place::Bucket { scheme, bucket, prefix } = self.0.clone() else { return None };
        Some((Self(Place::Bucket { scheme, bucket, prefix: Path::default() }), prefix))
    }
}

fn connect_bucket(
    scheme: &str,
    bucket: &str,
    connector: Connector,
) -> object_store::Result<Box<dyn ObjectStore>> {
    // It fails only if one is installed already.
    #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds minutes sooner")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    // Short, because whole tasks are tried again too, and there a user can see why a job waits.
    let retry = RetryConfig {
        max_retries: 4,
        retry_timeout: Duration::from_secs(15),
        ..RetryConfig::default()
    };
    Ok(match scheme {
        "gs" => Box::new(
            GoogleCloudStorageBuilder::from_env()
                .with_bucket_name(bucket)
                .with_http_connector(connector)
                .with_retry(retry)
                .build()?,
        ),
        "az" => Box::new(
            MicrosoftAzureBuilder::from_env()
                .with_container_name(bucket)
                .with_http_connector(connector)
                .with_retry(retry)
                .build()?,
        ),
        _ => {
            if relies_on_profile() {
                static WARNING: Once = Once::new();
                WARNING.call_once(|| tracing::warn!("{PROFILE_ADVICE}"));
            }
            let mut builder = AmazonS3Builder::from_env()
                .with_bucket_name(bucket)
                .with_http_connector(connector)
                .with_retry(retry);
            // Naming an http:// endpoint is consent enough.
            let endpoints = [AmazonS3ConfigKey::Endpoint, AmazonS3ConfigKey::S3Endpoint];
            if endpoints.iter().any(|key| {
                builder.get_config_value(key).is_some_and(|url| url.starts_with("http://"))
            }) {
                builder = builder
                    .with_config(AmazonS3ConfigKey::Client(ClientConfigKey::AllowHttp), "true");
            }
            Box::new(builder.build()?)
        }
    })
}

impl FromStr for Location {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if !text.contains("://") {
            return Ok(Self(Place::Folder(
                std::path::absolute(text).map_err(Error::input)?.components().collect(),
            )));
        }
        // The text is not repeated, in case it holds a secret.
        let malformed = || {
            Error::input(
                "a URL must be s3://, gs:// or az://, then a bucket and a path, with no credentials in it",
            )
        };
        let url = Url::parse(text).map_err(|_| malformed())?;
        let plain = url.username().is_empty()
            && url.password().is_none()
            && url.query().is_none()
            && url.fragment().is_none()
            && url.port().is_none();
        match (url.scheme(), url.host_str()) {
            (scheme @ ("s3" | "gs" | "az"), Some(bucket)) if plain => {
                let prefix = Path::from_url_path(url.path()).map_err(|_| malformed())?;
                Ok(Self(Place::Bucket { scheme: scheme.into(), bucket: bucket.into(), prefix }))
            }
            _ => Err(malformed()),
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Place::Folder(folder) => folder.display().fmt(f),
            Place::Bucket { scheme, bucket, prefix } => {
                write!(f, "{scheme}://{bucket}")?;
                // Workers parse this back, so what a URL would read otherwise is escaped.
                let escape =
                    |part: &str| part.replace('%', "%25").replace('?', "%3F").replace('#', "%23");
                prefix.parts().try_for_each(|part| write!(f, "/{}", escape(part.as_ref())))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_location_survives_the_trip_to_a_worker() {
        for text in ["s3://bucket", "gs://bucket/a b/c", "az://box/100%25/x%3Fy", "/some/folder"] {
            assert_eq!(text.parse::<Location>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn credentials_in_a_url_are_refused_and_not_repeated() {
        for text in [
            "s3://id:hunter2@bucket/x",
            "az://box/x?sig=hunter2",
            "ftp://hunter2/x",
            "s3:///hunter2",
        ] {
            assert!(!text.parse::<Location>().unwrap_err().to_string().contains("hunter2"));
        }
    }
}

//! Ids of jobs, workers and coordinators. They become names in the store, so their alphabet has no
//! dot and no slash.

use sdmc_common::{Error, Result};

/// Thirty-two random hexadecimal digits.
pub fn random_id() -> Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes)
        .map_err(|error| Error::failed(format!("the system has no random numbers: {error}")))?;
    Ok(format!("{:032x}", u128::from_le_bytes(bytes)))
}

/// Starts with the UTC time, so that ids sort by age.
pub fn new_job_id() -> Result<String> {
    Ok(format!("{}-{:.8}", chrono::Utc::now().format("%Y%m%d-%H%M%S"), random_id()?))
}

/// Refuses what is not an id.
pub fn check_id(id: &str) -> Result<()> {
    if (1..=64).contains(&id.len())
        && id.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'))
    {
        return Ok(());
    }
    Err(Error::input(format!(
        "{:?} is not an id: an id is up to 64 lower-case letters, digits and hyphens",
        crate::brief(id, 70)
    )))
}

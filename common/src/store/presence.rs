//! Proof that a worker and its coordinator see one store, and not two at the same path.

use super::{Location, Store};
use crate::{Error, Outage, Result, VERSION};

fn name(coordinator: &str) -> String {
    format!("coordinators/{coordinator}.json")
}

impl Store {
    /// Leaves a coordinator's mark.
    pub async fn announce(&self, coordinator: &str) -> Result<()> {
        self.write_record(&name(coordinator), &VERSION).await
    }

    /// Opens a store that bears a coordinator's mark, and that this process may write to.
    pub async fn open_shared(location: &Location, coordinator: &str) -> Result<Self> {
        let store =
            Self::open(location).await?.ok_or_else(|| Error::failed("there is no store there"))?;
        if !store.has_record(&name(coordinator)).await? {
            return Err(Error::failed("another store is there"));
        }
        // Writing the mark again changes nothing, but is refused to a reader.
        match store.announce(coordinator).await {
            // A lack of room is no refusal, and its tasks will tell the coordinator of it.
            Err(error) if error.outage() != Some(Outage::Full) => Err(error),
            _ => Ok(store),
        }
    }
}

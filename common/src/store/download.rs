//! A job's input at a URL: one object, or the parts under a prefix.

use std::io::Write;
use std::path::Path;

use futures::TryStreamExt;
use object_store::{GetResult, ObjectStoreExt};

use super::{Location, failure};
use crate::{Error, Outage, Result};

/// Copies what `url` names to a file or a folder at `copy`, unless it has over `most` bytes. What is absent
/// or too large is an error of input.
pub async fn download(url: &Location, copy: &Path, most: u64) -> Result<()> {
    let (bucket, name) = url.split().ok_or_else(|| Error::input("it is not a URL"))?;
    if name.parts().next().is_none() {
        return Err(Error::input("it is a whole bucket"));
    }
    let objects = bucket.connect(false)?;
    let mut left = most;
    match objects.get(&name).await {
        // Some servers, and some tools, make an empty object for a folder.
        Ok(object) if object.meta.size > 0 => return save(object, copy, &mut left).await,
        Ok(_) | Err(object_store::Error::NotFound { .. }) => {}
        Err(error) => return Err(failure(&error)),
    }
    let (mut parts, mut is_found) = (objects.list(Some(&name)), false);
    while let Some(part) = parts.try_next().await.map_err(|error| failure(&error))? {
        // A part of an object's name is never `..`, so the copy stays in its folder.
        let Some(inner) = part.location.prefix_match(&name).filter(|_| part.size > 0) else {
            continue;
        };
        let file = inner.fold(copy.to_owned(), |folder, step| folder.join(step.as_ref()));
        let object = objects.get(&part.location).await.map_err(|error| failure(&error))?;
        save(object, &file, &mut left).await?;
        is_found = true;
    }
    let absent = "there is no such object, or it is empty\n  help: give the URL of a file or of a folder of parts; --date sets what {date} stands for";
    if is_found { Ok(()) } else { Err(Error::input(absent)) }
}

async fn save(object: GetResult, file: &Path, left: &mut u64) -> Result<()> {
    let too_large = || Error::input("it is larger than such a file may be");
    *left = left.checked_sub(object.meta.size).ok_or_else(too_large)?;
    let unwritable = |error: std::io::Error| {
        Error::failed(format!("cannot write {}: {error}", file.display()))
            .due_to(Outage::behind(&error))
    };
    file.parent().map_or(Ok(()), std::fs::create_dir_all).map_err(unwritable)?;
    let (mut copy, mut body) =
        (std::fs::File::create(file).map_err(unwritable)?, object.into_stream());
    while let Some(bytes) = body.try_next().await.map_err(|error| failure(&error))? {
        copy.write_all(&bytes).map_err(unwritable)?;
    }
    Ok(())
}

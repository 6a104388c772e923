//! A finished job as one HTML page, with no script and nothing to fetch.
//!
//! The page is drawn from the result file and the job alone, so a client with no sight of the store
//! can make it. Its size does not grow with the sweep.

mod book;
mod buckets;
mod canvas;
mod digest;
mod fit;
mod heat;
mod order;
mod page;
mod point;
mod profile;
mod risk;
mod tables;

use parquet::file::reader::ChunkReader;
use sdmc_common::Result;
use sdmc_common::format::Maker;
use sdmc_common::job::Single;
use sdmc_numerics::Level;

pub use book::render_book;
use digest::Digest;

/// `name` is the job file's, and `results` its Parquet file, which `maker` computed.
pub fn render(
    name: &str,
    job: &Single,
    results: impl ChunkReader + 'static,
    maker: &Maker,
    level: Level,
) -> Result<String> {
    let digest = Digest::read(job, results)?;
    Ok(page::page(name, job, &digest, maker, level)?.into_string())
}

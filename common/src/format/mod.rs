//! What tasks commit. `docs/store.md` describes these formats, and a change to one that is not a
//! pure addition raises [`crate::STORE_FORMAT`].

mod book;
mod dealing;
mod definition;
mod export;
mod maker;
mod merging;
mod pages;
mod paths;
mod position;
mod records;
mod results;
mod rows;
mod run;
mod sorting;
mod summary;

use arrow_array::cast::AsArray;
use arrow_array::{ArrowPrimitiveType, RecordBatch};
use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder};

use crate::{Error, Result};
pub use book::{
    Exposure, Figure, Ladder, Ledger, Overview, PackedRow, Priced, Raise, Spread, decode_pack,
    encode_pack,
};
pub use dealing::Piles;
pub use export::PathWriter;
pub use maker::Maker;
pub use merging::Merger;
pub(crate) use paths::decode_paths;
pub use paths::{Selection, ShardFile, ShardWriter, decode_ids, encode_ids};
pub use position::Position;
pub use records::{Cell, Manifest, Piece, Run, Sample, SampleSize, Shard};
pub use results::{Outcome, ResultWriter, encode_part, step_error_column};
pub use rows::Rows;
pub use run::RunFile;
pub use summary::{Line, OutputSummary, Summary};

/// The writer's name is ours and has no version, so an upgraded library alone changes no bytes.
fn properties() -> WriterPropertiesBuilder {
    WriterProperties::builder().set_created_by("sdmc".into()).set_dictionary_enabled(false)
}

fn numbers<'a, T: ArrowPrimitiveType>(
    batch: &'a RecordBatch,
    name: &str,
) -> Result<&'a [T::Native]> {
    let column = batch.column_by_name(name).and_then(|column| column.as_primitive_opt::<T>());
    Ok(column
        .ok_or_else(|| Error::failed(format!("a stored table lacks the column `{name}`")))?
        .values())
}

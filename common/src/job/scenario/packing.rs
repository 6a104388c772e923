//! Files that are compressed as a whole, such as `book.csv.gz`.

use std::io::{self, Read};

use bytes::Bytes;
use flate2::read::MultiGzDecoder;

use super::census;
use super::sheet::{Room, refusal};
use crate::Result;

const GZIP: [u8; 2] = [0x1F, 0x8B];
const ZSTANDARD: [u8; 4] = [0x28, 0xB5, 0x2F, 0xFD];

pub fn is_packed(start: &[u8]) -> bool {
    start.starts_with(&GZIP) || start.starts_with(&ZSTANDARD)
}

/// The file's contents. They are first unpacked only to be measured, so that a small file that swells
/// past the limit takes no memory.
pub fn unpacked(file: &str, bytes: &Bytes, room: Room) -> Result<Bytes> {
    if !is_packed(bytes) {
        return Ok(bytes.clone());
    }
    let damaged = |error: io::Error| {
        let problem = format!("it is compressed, and cannot be unpacked: {error}");
        refusal(file, problem, "write the file again, or copy it again if it was cut short")
    };
    let contents = || -> Result<_> {
        let decoder: Box<dyn Read> = match bytes.starts_with(&GZIP) {
            true => Box::new(MultiGzDecoder::new(&bytes[..])),
            false => Box::new(zstd::Decoder::with_buffer(&bytes[..]).map_err(damaged)?),
        };
        Ok(decoder.take(room.bytes as u64 + 1))
    };
    let size = io::copy(&mut contents()?, &mut io::sink()).map_err(damaged)?;
    room.check_bytes(file, size)?;
    census::survey(file, contents()?, room)?;
    let mut whole = Vec::with_capacity(size as usize);
    contents()?.read_to_end(&mut whole).map_err(damaged)?;
    Ok(whole.into())
}

//! Large buffers in huge pages. Linux otherwise provides fresh memory 4 KiB at a time, which takes a third of a sort's time.

use bytes::Bytes;
use memmap2::MmapMut;

const HUGE_PAGE: usize = 2 << 20;

/// So many bytes, which start as zeros and which `fill` writes.
pub(super) fn filled(length: usize, fill: impl FnOnce(&mut [u8])) -> Bytes {
    match (length >= HUGE_PAGE).then(|| map(length)).flatten() {
        Some(mut pages) => {
            fill(&mut pages[..length]);
            Bytes::from_owner(pages).slice(..length)
        }
        None => {
            let mut bytes = vec![0; length];
            fill(&mut bytes);
            bytes.into()
        }
    }
}

/// Linux aligns a mapping of whole huge pages. The last of those is left in small ones, as only a part of it is used.
fn map(length: usize) -> Option<MmapMut> {
    let pages = MmapMut::map_anon(length.next_multiple_of(HUGE_PAGE)).ok()?;
    // Where the advice is refused, small pages serve as well.
    #[cfg(target_os = "linux")]
    let _ = pages.advise_range(memmap2::Advice::HugePage, 0, length - length % HUGE_PAGE);
    Some(pages)
}

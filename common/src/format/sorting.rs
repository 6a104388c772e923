//! Sorts as many paths as fit a core's cache, by key and then by id.
//!
//! Written by hand for speed. The leading bits of a key's place between the lowest and the highest
//! nearly tell its rank, so two radix passes leave very little to compare.

use sdmc_numerics::NominalPath;

use super::Position;

/// About how many paths are best sorted at once.
pub(super) const CACHED_PATHS: usize = 16_384;

const DIGIT_BITS: u32 = 11;
const DIGITS: usize = 1 << DIGIT_BITS;

/// Loads can wait on earlier stores to unknown places, so this many tickets are loaded before any is
/// stored. That saves a fifth of the time.
const BATCH: usize = 4;

/// The passes move these, which are a third of a path's size.
#[derive(Clone, Copy, Default)]
struct Ticket {
    /// Two digits that never fall as the key rises.
    grade: u32,
    index: u32,
}

impl Ticket {
    fn digit(self, place: u32) -> usize {
        (self.grade >> (place * DIGIT_BITS)) as usize % DIGITS
    }
}

/// Keeps its scratch space from one sort to the next.
#[derive(Default)]
pub(super) struct Sorter {
    tickets: Vec<Ticket>,
    spare: Vec<Ticket>,
}

impl Sorter {
    /// The paths, in the database's order.
    pub fn sort<'a>(
        &'a mut self,
        paths: &'a [NominalPath],
    ) -> impl ExactSizeIterator<Item = &'a NominalPath> {
        let Self { tickets, spare } = self;
        let keys = paths.iter().map(|path| Position::of(path).key_ordinal());
        let (low, high) =
            keys.clone().fold((u64::MAX, 0), |(low, high), key| (key.min(low), key.max(high)));
        let shift = (64 - high.saturating_sub(low).leading_zeros()).saturating_sub(2 * DIGIT_BITS);

        let mut counts = [[0; DIGITS]; 2];
        tickets.resize(paths.len(), Ticket::default());
        spare.resize(paths.len(), Ticket::default());
        for (index, (ticket, key)) in tickets.iter_mut().zip(keys).enumerate() {
            *ticket = Ticket { grade: ((key - low) >> shift) as u32, index: index as u32 };
        }
        let mut count = |ticket: Ticket| {
            counts[0][ticket.digit(0)] += 1;
            counts[1][ticket.digit(1)] += 1;
        };
        let (batches, rest) = tickets.as_chunks::<BATCH>();
        batches.iter().for_each(|&batch| batch.into_iter().for_each(&mut count));
        rest.iter().copied().for_each(count);
        distribute::<0>(tickets, spare, &mut counts[0]);
        distribute::<1>(spare, tickets, &mut counts[1]);

        let path = move |ticket: &Ticket| &paths[ticket.index as usize];
        let mut rest = &mut tickets[..];
        while let Some(first) = rest.windows(2).position(|pair| pair[0].grade == pair[1].grade) {
            let grade = rest[first].grade;
            let count = rest[first..].iter().take_while(|ticket| ticket.grade == grade).count();
            let (alike, after) = rest[first..].split_at_mut(count);
            alike.sort_unstable_by_key(|ticket| Position::of(path(ticket)));
            rest = after;
        }
        tickets.iter().map(path)
    }
}

/// One stable pass, by the digit whose values `counts` has counted.
fn distribute<const PLACE: u32>(from: &[Ticket], to: &mut [Ticket], counts: &mut [u32; DIGITS]) {
    let mut total = 0;
    for count in counts.iter_mut() {
        total += std::mem::replace(count, total);
    }
    let mut claim = |ticket: Ticket| {
        let next = &mut counts[ticket.digit(PLACE)];
        std::mem::replace(next, *next + 1) as usize
    };
    let (batches, rest) = from.as_chunks::<BATCH>();
    for &batch in batches {
        let places = batch.map(&mut claim);
        places.into_iter().zip(batch).for_each(|(place, ticket)| to[place] = ticket);
    }
    rest.iter().for_each(|&ticket| to[claim(ticket)] = ticket);
}

#[cfg(test)]
mod tests {
    use sdmc_numerics::PathId;
    use xxhash_rust::xxh3::xxh3_64;

    use super::*;

    #[test]
    fn it_agrees_with_a_comparison_sort_on_any_distribution() {
        let shapes: [fn(f64) -> f64; 6] = [
            |u| u,
            |u| (u - 0.5).max(0.0),
            |u| (u * 7.0).floor() - 3.0,
            |u| f64::from_bits((u * 9.2e18) as u64),
            |u| 1.0 + u * 1e-15,
            |_| 2.0,
        ];
        for count in [0, 1, 2, 17, 1000, 100_000u64] {
            for shape in shapes {
                let path = |number: u64| {
                    let hash = xxh3_64(&number.to_le_bytes());
                    let key = shape(f64::from(hash as u32) / 4_294_967_296.0);
                    NominalPath { key, id: PathId(hash), payoff: number as f64 }
                };
                let paths: Vec<NominalPath> = (0..count).map(path).collect();
                let mut expected = paths.clone();
                expected.sort_by(|a, b| a.key.total_cmp(&b.key).then(a.id.cmp(&b.id)));
                let sorted = Sorter::default().sort(&paths).copied().collect::<Vec<_>>();
                assert!(sorted == expected, "{count}");
            }
        }
    }
}

//! A book's results: its packs are entered in a ledger, from which the rows and the totals are written.

mod overview;
mod pack;
mod sheet;
mod tables;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use bytes::Bytes;
use sdmc_numerics::estimator::{Estimate, Position};

use super::Line;
use crate::job::{Book, Trade};
use crate::plan::BookPlan;
use crate::{Error, Result};
pub use overview::{Figure, Ladder, Overview};
pub use pack::encode_pack;

/// The numbers of a row.
#[derive(Clone, Copy, Default)]
struct Figures {
    value: f64,
    /// The sampling, the database and the step error.
    errors: [f64; 3],
    std_error: f64,
    half_width: f64,
    path_variance: f32,
    /// Their places among the ledger's texts.
    method: u16,
    warning: u16,
}

impl Figures {
    fn of(estimate: &Estimate) -> Self {
        let &Estimate { value, std_error, half_width, .. } = estimate;
        let errors = [estimate.sampling_error, estimate.database_error, estimate.step_error];
        Self {
            value,
            errors,
            std_error,
            half_width,
            path_variance: estimate.path_variance as f32,
            method: 0,
            warning: 0,
        }
    }

    fn times(self, quantity: f64) -> Self {
        let size = quantity.abs();
        let (errors, std_error, half_width) =
            (self.errors.map(|error| size * error), size * self.std_error, size * self.half_width);
        Self { value: quantity * self.value + 0.0, errors, std_error, half_width, ..self }
    }

    fn line(self) -> Line {
        Line {
            estimate: self.value,
            std_error: self.std_error,
            interval: (self.value - self.half_width, self.value + self.half_width),
        }
    }
}

/// One total at each point, and the number of its trades that have a warning there.
type Total = Vec<(Position, u32)>;

/// The totals of one group, by the places of their output and of any asset.
#[derive(Default)]
struct Group {
    totals: BTreeMap<(usize, Option<usize>), Total>,
    /// The ids of its trades that are left out.
    skipped: Vec<String>,
}

/// All that a book's packs have said so far.
pub struct Ledger {
    plan: Arc<BookPlan>,
    /// For each pricing: the trades that hold it, and its figures for one unit.
    holders: HashMap<u128, Vec<usize>>,
    figures: HashMap<u128, Vec<Figures>>,
    /// Methods and warnings. The first is empty.
    texts: Vec<String>,
    /// By the cells that their trades share.
    groups: BTreeMap<Vec<String>, Group>,
}

impl Ledger {
    /// With no pack entered.
    pub fn new(plan: Arc<BookPlan>) -> Self {
        let (book, mut holders, mut groups) =
            (&plan.book, HashMap::<_, Vec<_>>::new(), BTreeMap::<_, Group>::new());
        for (place, trade) in book.trades.iter().enumerate() {
            trade
                .pricing
                .iter()
                .for_each(|pricing| holders.entry(pricing.digest).or_default().push(place));
            for cells in book.totals_of(trade) {
                let group = groups.entry(cells.to_vec()).or_default();
                group.skipped.extend(trade.fault.as_ref().map(|_| trade.id.clone()));
                for (output, asset) in trade.slots(&book.outputs) {
                    let total = group
                        .totals
                        .entry((output, asset.map(|asset| trade.assets[asset])))
                        .or_default();
                    total.resize(book.moves.points as usize, Default::default());
                }
            }
        }
        // A skipped trade's one row for a Greek needs no total of its own beside those of the assets.
        for Group { totals, .. } in groups.values_mut() {
            let by_asset: Vec<usize> =
                totals.keys().filter_map(|(output, asset)| asset.map(|_| *output)).collect();
            totals.retain(|(output, asset), _| asset.is_some() || !by_asset.contains(output));
        }
        Self { plan, holders, figures: HashMap::new(), texts: vec![String::new()], groups }
    }

    fn book(&self) -> &Book {
        &self.plan.book
    }

    /// Enters what a task committed. The totals' last bits depend on the order, which must be that of the tasks.
    pub fn enter(&mut self, task: usize, pack: Bytes) -> Result<()> {
        let (plan, mut read) = (self.plan.clone(), Vec::new());
        pack::read_pack(pack, |estimate, method, warning| {
            let (method, warning) =
                (self.place_of(method), self.place_of(warning.unwrap_or_default()));
            read.push((Figures { method, warning, ..Figures::of(&estimate) }, estimate));
        })?;
        let mut rest = &read[..];
        for pricing in &plan.packs[task] {
            let own = rest
                .split_off(..pricing.rows())
                .ok_or_else(|| Error::failed("a stored pack of trades is too short"))?;
            for holder in self.holders.remove(&pricing.digest).unwrap_or_default() {
                self.add(&plan.book, &plan.book.trades[holder], own, pricing.digest as u64);
            }
            self.figures.insert(pricing.digest, own.iter().map(|(figures, _)| *figures).collect());
        }
        Ok(())
    }

    fn place_of(&mut self, text: &str) -> u16 {
        let place = self.texts.iter().position(|known| known == text).unwrap_or_else(|| {
            self.texts.push(text.into());
            self.texts.len() - 1
        });
        place as u16
    }

    fn add(&mut self, book: &Book, trade: &Trade, rows: &[(Figures, Estimate)], identity: u64) {
        let slots = trade.slots(&book.outputs);
        for cells in book.totals_of(trade) {
            let Some(group) = self.groups.get_mut(cells) else { continue };
            for (slot, (output, asset)) in slots.iter().enumerate() {
                let total =
                    group.totals.get_mut(&(*output, asset.map(|asset| trade.assets[asset])));
                for ((position, warned), &place) in total.into_iter().flatten().zip(&trade.places) {
                    let (figures, estimate) = &rows[place as usize * slots.len() + slot];
                    position.add(trade.quantity, estimate, identity);
                    *warned += u32::from(figures.warning != 0 || !trade.caveats.is_empty());
                }
            }
        }
    }

    /// Those of a trade's position in one of its slots, unless it is left out.
    fn figures_of(&self, trade: &Trade, slot: usize, point: u64) -> Option<Figures> {
        let Some(pricing) = &trade.pricing else {
            return trade.fault.is_none().then(Figures::default);
        };
        let row =
            trade.places[point as usize] as usize * pricing.sweep.request.outputs.len() + slot;
        Some(self.figures.get(&pricing.digest)?[row].times(trade.quantity))
    }

    /// The groups, with those of the whole book last.
    fn ordered_groups(&self) -> Vec<(&[String], &Group)> {
        let mut groups: Vec<(&[String], &Group)> =
            self.groups.iter().map(|(cells, group)| (&cells[..], group)).collect();
        groups.sort_by_key(|(cells, _)| cells.len() < self.book().group_by.len());
        groups
    }
}

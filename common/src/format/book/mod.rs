//! A book's results: its packs are entered in a ledger, from which the rows and the totals are written.

mod allot;
mod overview;
mod pack;
mod risk;
mod sheet;
mod tables;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use sdmc_numerics::estimator::{Estimate, Position};

use super::Line;
use crate::Result;
use crate::job::{Book, Pricing, Slot, Trade};
use crate::plan::BookPlan;
pub use allot::Raise;
pub use overview::{Figure, Ladder, Overview};
pub use pack::{PackedRow, Priced, decode_pack, encode_pack};
pub use risk::{Exposure, Spread};

const TARGET_MISSED: &str =
    "the total's error is above `target_error`, which more paths for its trades did not reach";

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

/// The totals of one group.
#[derive(Default)]
struct Group {
    totals: BTreeMap<Slot, Total>,
    /// The places of its trades that are left out.
    skipped: BTreeSet<usize>,
}

/// What is kept of a pricing.
struct Entered {
    /// For one unit.
    figures: Priced<Figures>,
    paths: u64,
    samples: u64,
}

/// All that a book's packs have said so far.
pub struct Ledger {
    plan: Arc<BookPlan>,
    /// For each pricing: the trades that hold it, and what became of it.
    holders: HashMap<u128, Vec<usize>>,
    entered: HashMap<u128, Entered>,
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
                group.skipped.extend(trade.fault.as_ref().map(|_| place));
                for &(slot, _) in &trade.slots {
                    let total = group.totals.entry(slot).or_default();
                    total.resize(book.moves.points as usize, Default::default());
                }
            }
        }
        // A skipped trade's one row for a Greek needs no total of its own beside those of the assets.
        for Group { totals, .. } in groups.values_mut() {
            let by_asset: BTreeSet<usize> =
                totals.keys().filter_map(|slot| slot.asset.map(|_| slot.output)).collect();
            totals.retain(|slot, _| slot.asset.is_some() || !by_asset.contains(&slot.output));
        }
        Self { plan, holders, entered: HashMap::new(), texts: vec![String::new()], groups }
    }

    fn book(&self) -> &Book {
        &self.plan.book
    }

    /// The totals' last bits depend on the order of the pricings, which must be that of the packs.
    pub fn enter(&mut self, pricing: &Pricing, priced: Priced<PackedRow>) -> Result<()> {
        let plan = self.plan.clone();
        if let Err(fault) = &priced {
            plan.book.tolerate(pricing, fault)?;
        }
        for holder in self.holders.remove(&pricing.digest).unwrap_or_default() {
            let trade = &plan.book.trades[holder];
            for cells in plan.book.totals_of(trade) {
                match (self.groups.get_mut(cells), &priced) {
                    (Some(group), Ok(rows)) => group.add(trade, rows, pricing.digest as u64),
                    (Some(group), Err(_)) => _ = group.skipped.insert(holder),
                    (None, _) => {}
                }
            }
        }
        let mut of_row = |row: &PackedRow| Figures {
            method: self.place_of(&row.method),
            warning: self.place_of(row.warning.as_deref().unwrap_or_default()),
            ..Figures::of(&row.estimate)
        };
        let samples = priced.iter().flatten().next().map_or(pricing.samples(), |row| row.samples);
        let figures = priced.map(|rows| rows.iter().map(&mut of_row).collect());
        let paths = pricing.database.paths;
        self.entered.insert(pricing.digest, Entered { figures, paths, samples });
        Ok(())
    }

    fn place_of(&mut self, text: &str) -> u16 {
        let place = self.texts.iter().position(|known| known == text).unwrap_or_else(|| {
            self.texts.push(text.into());
            self.texts.len() - 1
        });
        place as u16
    }

    fn entered(&self, trade: &Trade) -> Option<&Entered> {
        self.entered.get(&trade.pricing.as_ref()?.digest)
    }

    /// Why a trade is left out, if it is.
    fn fault_of<'a>(&'a self, trade: &'a Trade) -> Option<&'a str> {
        let of_a_path = || self.entered(trade)?.figures.as_ref().err();
        trade.fault.as_ref().or_else(of_a_path).map(String::as_str)
    }

    /// Those of a trade's position in the column of one of its slots, unless it is left out.
    fn figures_of(&self, trade: &Trade, column: Option<usize>, point: u64) -> Option<Figures> {
        match (self.entered(trade).map(|entered| &entered.figures), column) {
            (Some(Ok(figures)), Some(column)) => {
                Some(figures[trade.row(column, point)].times(trade.quantity))
            }
            _ => self.fault_of(trade).is_none().then(Figures::default),
        }
    }

    /// The `target_error` of a total, if its error is above that.
    fn missed_target(&self, slot: Slot, error: f64) -> Option<f64> {
        self.book().target.as_ref()?.0[slot.output].filter(|&target| error > target)
    }

    /// The groups, with those of the whole book last.
    fn ordered_groups(&self) -> Vec<(&[String], &Group)> {
        let mut groups: Vec<(&[String], &Group)> =
            self.groups.iter().map(|(cells, group)| (&cells[..], group)).collect();
        groups.sort_by_key(|(cells, _)| cells.len() < self.book().group_by.len());
        groups
    }
}

impl Group {
    fn add(&mut self, trade: &Trade, rows: &[PackedRow], identity: u64) {
        for &(slot, column) in &trade.slots {
            let Some((total, column)) = self.totals.get_mut(&slot).zip(column) else { continue };
            for (point, (position, warned)) in (0..).zip(total) {
                let row = &rows[trade.row(column, point)];
                position.add(trade.quantity, &row.estimate, identity);
                *warned += u32::from(row.warning.is_some() || !trade.caveats.is_empty());
            }
        }
    }
}

//! The value of a contract with a right to exercise, on a tile of paths.

use super::column::Reading;
use super::point::Point;
use crate::arithmetic::{Level, Row};
use crate::exercise::{Positions, Quoter, Stopped};

/// Values one point under a policy, which may be that of a point nearby.
pub(super) struct Exercised {
    point: Point,
    quoter: Quoter,
    /// Each with the row that it goes to.
    picks: Vec<(Reading, usize)>,
}

impl Exercised {
    /// Adds a reading to the one of `all` that is for its point.
    pub fn enrol(all: &mut Vec<Self>, point: &Point, reading: Reading, row: usize) {
        let place = all.iter().rposition(|other| other.point == *point).unwrap_or_else(|| {
            let quoter = Quoter::new(&point.simulation, point.spot);
            all.push(Self { point: point.clone(), quoter, picks: Vec::new() });
            all.len() - 1
        });
        all[place].picks.push((reading, row));
    }

    pub fn run(&self, level: Level, draws: &[Row], positions: &mut Positions, values: &mut [Row]) {
        let (Some(policy), Some(right)) = (&self.point.policy, self.point.traits().right) else {
            return;
        };
        let Stopped { level: spots, discount, hedge } =
            policy.stop(&self.quoter, level, draws, positions);
        for &(reading, row) in &self.picks {
            values[row] = Row(std::array::from_fn(|lane| {
                let gain = discount.0[lane] * right.side.sign() * (spots.0[lane] - right.strike);
                0.0 + match reading {
                    Reading::Key => gain,
                    Reading::SmoothedPayoff => gain.max(0.0) - hedge.0[lane],
                    _ => gain.max(0.0),
                }
            }));
        }
    }
}

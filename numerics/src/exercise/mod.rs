//! Early exercise: a policy fitted by regression (Longstaff and Schwartz, 2001), its value on other
//! paths, and the dual bound on what a better one could gain (Andersen and Broadie, 2004).
//!
//! The regression fits a hedge beside the value of holding on (Potters, Bouchaud and Sestovic, 2001). The
//! hedge's gains have a mean of zero, so taking them off a payoff changes only its variance.

mod duality;
mod market;
mod regression;
mod rule;
mod stopping;

use std::sync::{Arc, OnceLock};

use crate::point::Simulation;
use crate::pricer::Reading;
use crate::product::Right;
use crate::{Level, PathSource, Point, Row, Sampler, TILE};
pub(crate) use duality::gaps;
use market::Course;
pub(crate) use market::Flight;
use rule::{Rule, Verdict};
use stopping::{Stopped, Stopping};

/// The first paths of the regression and of the dual bound, which no database or fresh sample reaches.
const TRAINING_IDS: u64 = 1 << 59;
const OUTER_IDS: u64 = 1 << 60;
const INNER_IDS: u64 = 1 << 61;

/// The policy of one point, fitted when it is first needed.
#[derive(Debug)]
pub(crate) struct LazyPolicy {
    simulation: Simulation,
    spot: f64,
    strike: f64,
    right: Right,
    /// One for today, and one for each fixing but the last.
    rules: OnceLock<Vec<Rule>>,
    today: OnceLock<bool>,
    /// The policy that decides for today, if another does.
    pub centre: Option<Arc<Self>>,
}

impl PartialEq for LazyPolicy {
    fn eq(&self, other: &Self) -> bool {
        (self.spot, self.strike, self.right) == (other.spot, other.strike, other.right)
            && self.simulation == other.simulation
            && self.centre == other.centre
    }
}

impl LazyPolicy {
    pub fn new(simulation: Simulation, spot: f64, strike: f64, right: Right) -> Self {
        Self {
            simulation,
            spot,
            strike,
            right,
            rules: OnceLock::new(),
            today: OnceLock::new(),
            centre: None,
        }
    }

    /// The fit starts no parallel work, so a thread that waits for it cannot be holding it up.
    fn rules(&self, level: Level) -> &[Rule] {
        self.rules.get_or_init(|| regression::fit(self, level))
    }

    pub fn prepare(&self, level: Level) {
        self.rules(level);
    }

    fn course(&self) -> Course {
        Course::new(&self.simulation, self.spot)
    }

    /// Independent paths. The seed is fixed, so a point has one policy whatever the database.
    fn source(&self, level: Level) -> PathSource {
        PathSource::of(Sampler::Pseudo, 0, 0, &self.simulation, 0.0, level)
    }

    /// What exercise would pay, which may be negative.
    fn gain(&self, level: f64) -> f64 {
        self.right.side.sign() * (level - self.strike)
    }

    fn exercises(&self, rule: &Rule, level: f64, held_value: f64) -> bool {
        rule.may_exercise & (self.gain(level) > held_value.max(0.0))
    }

    /// Decided at the policy's own point, so that no difference straddles the price's kink there.
    pub fn exercises_today(&self, level: Level) -> bool {
        if let Some(centre) = &self.centre {
            return centre.exercises_today(level);
        }
        let decide = || {
            let (mut flight, mut verdict) = (Flight::default(), Verdict::default());
            self.course().start(level, &Row::default(), &mut flight);
            let rule = &self.rules(level)[0];
            rule.judge(level, &flight.quote, &mut verdict);
            self.exercises(rule, flight.quote.level.0[0], verdict.value.0[0])
        };
        self.right.today && *self.today.get_or_init(decide)
    }

    /// Takes paths on from the date `from`, at which they are not exercised.
    fn follow(
        &self,
        course: &Course,
        from: usize,
        level: Level,
        shocks: &[Row],
        flight: &mut Flight,
    ) -> Stopped {
        let (mut stopped, mut verdict) = (Stopped::default(), Verdict::default());
        let mut open = Row([1.0; TILE]);
        for (date, rule) in self.rules(level).iter().enumerate().skip(from) {
            rule.judge(level, &flight.quote, &mut verdict);
            if date > from && rule.may_exercise {
                let (quote, held, open) = (&flight.quote, &verdict.value, &mut open);
                level.dispatch(Stopping { policy: self, quote, held, open, stopped: &mut stopped });
                if *open == Row::default() {
                    return stopped;
                }
            }
            course.advance(level, date, shocks, flight);
            for (lane, hedge) in stopped.hedge.0.iter_mut().enumerate() {
                *hedge += open.0[lane] * verdict.hedge.0[lane] * flight.quote.gain.0[lane];
            }
        }
        for lane in (0..TILE).filter(|&lane| open.0[lane] == 1.0) {
            stopped.level.0[lane] = flight.quote.level.0[lane];
            stopped.discount.0[lane] = flight.quote.discount.0[lane];
        }
        stopped
    }
}

/// Values one point under a policy, which may be that of a point nearby.
pub(crate) struct Exercise {
    point: Point,
    course: Course,
    /// Each with the row that it goes to.
    picks: Vec<(Reading, usize)>,
}

impl Exercise {
    /// Adds a reading to the one of `all` that is for its point.
    pub fn enrol(all: &mut Vec<Self>, point: &Point, reading: Reading, row: usize) {
        let place = all.iter().rposition(|other| other.point == *point).unwrap_or_else(|| {
            let course = Course::new(&point.simulation, point.spot);
            all.push(Self { point: point.clone(), course, picks: Vec::new() });
            all.len() - 1
        });
        all[place].picks.push((reading, row));
    }

    pub fn run(&self, level: Level, shocks: &[Row], flight: &mut Flight, values: &mut [Row]) {
        let Some(policy) = &self.point.policy else { return };
        self.course.start(level, &Row::default(), flight);
        let Stopped { level: spots, discount, hedge } = match policy.exercises_today(level) {
            true => Stopped {
                level: flight.quote.level,
                discount: flight.quote.discount,
                ..Stopped::default()
            },
            false => policy.follow(&self.course, 0, level, shocks, flight),
        };
        let sign = policy.right.side.sign();
        for &(reading, row) in &self.picks {
            values[row] = Row(std::array::from_fn(|lane| {
                let gain = discount.0[lane] * sign * (spots.0[lane] - self.point.strike);
                0.0 + match reading {
                    Reading::Key => gain,
                    Reading::SmoothedPayoff => gain.max(0.0) - hedge.0[lane],
                    _ => gain.max(0.0),
                }
            }));
        }
    }
}

//! Early exercise: a policy fitted by regression (Longstaff and Schwartz, 2001), its value on other
//! paths, and the dual bound on what a better one could gain (Andersen and Broadie, 2004).
//!
//! The regression fits a hedge beside the value of holding on (Potters, Bouchaud and Sestovic, 2001). The
//! hedge's gains have a mean of zero, so taking them off a payoff changes only its variance.

mod duality;
mod guard;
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

/// The first paths of the regression, its trial and the dual bound, which no database or fresh sample reaches.
const TRAINING_IDS: u64 = 1 << 59;
const TRIAL_IDS: u64 = 3 << 58;
const OUTER_IDS: u64 = 1 << 60;
const INNER_IDS: u64 = 1 << 61;

/// The policy of one point, fitted when it is first needed.
#[derive(Debug)]
pub(crate) struct LazyPolicy {
    simulation: Simulation,
    spot: f64,
    strike: f64,
    right: Right,
    /// Whether it is kept [from losing](guard) to the European.
    is_guarded: bool,
    unguarded: OnceLock<Arc<Self>>,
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
            && self.is_guarded == other.is_guarded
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
            is_guarded: true,
            unguarded: OnceLock::new(),
            rules: OnceLock::new(),
            today: OnceLock::new(),
            centre: None,
        }
    }

    /// The bare regression's policy. It gives a database's keys and payoffs, whose bits must stay as they
    /// are, and any order makes valid strata.
    pub fn unguarded(&self) -> Arc<Self> {
        let bare = || {
            let guarded = Self::new(self.simulation.clone(), self.spot, self.strike, self.right);
            Arc::new(Self { is_guarded: false, ..guarded })
        };
        self.unguarded.get_or_init(bare).clone()
    }

    /// The fit starts no parallel work, so a thread that waits for it cannot be holding it up.
    fn rules(&self, level: Level) -> &[Rule] {
        self.rules.get_or_init(|| {
            let mut rules = regression::fit(self, level);
            let is_untried = self.is_guarded && self.region(0).is_none();
            if is_untried && !self.beats_holding(&rules, level) {
                rules.iter_mut().for_each(|rule| rule.is_used = false);
            }
            rules
        })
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

    /// What paths pay, discounted and less the hedge's gains.
    fn hedged(&self, Stopped { level, discount, hedge }: &Stopped) -> Row {
        Row(std::array::from_fn(|lane| {
            discount.0[lane] * self.gain(level.0[lane]).max(0.0) - hedge.0[lane]
        }))
    }

    fn exercises(&self, rule: &Rule, level: f64, held_value: f64) -> bool {
        rule.is_used & rule.covers(level) & (self.gain(level) > held_value.max(0.0))
    }

    /// What exercise pays today, if today's `rule` takes it.
    fn gain_today(&self, rule: &Rule, level: Level) -> Option<f64> {
        let (mut flight, mut verdict) = (Flight::default(), Verdict::default());
        self.course().start(level, &Row::default(), &mut flight);
        rule.judge(level, &flight.quote, &mut verdict);
        let spot = flight.quote.level.0[0];
        self.exercises(rule, spot, verdict.value.0[0]).then(|| self.gain(spot))
    }

    /// Decided at the policy's own point, so that no difference straddles the price's kink there.
    pub fn exercises_today(&self, level: Level) -> bool {
        if let Some(centre) = &self.centre {
            return centre.exercises_today(level);
        }
        let decide = || self.gain_today(&self.rules(level)[0], level).is_some();
        self.right.today && *self.today.get_or_init(decide)
    }

    /// Takes paths on from the date `from`, at which they are not exercised.
    fn follow(
        &self,
        rules: &[Rule],
        course: &Course,
        from: usize,
        level: Level,
        shocks: &[Row],
        flight: &mut Flight,
    ) -> Stopped {
        let (mut stopped, mut verdict) = (Stopped::default(), Verdict::default());
        let mut open = Row([1.0; TILE]);
        for (date, rule) in rules.iter().enumerate().skip(from) {
            rule.judge(level, &flight.quote, &mut verdict);
            if date > from && rule.is_used {
                let (quote, held, open) = (&flight.quote, &verdict.value, &mut open);
                let (region, kept) = (&rule.region, &mut stopped);
                level.dispatch(Stopping { policy: self, region, quote, held, open, stopped: kept });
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
            false => policy.follow(policy.rules(level), &self.course, 0, level, shocks, flight),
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

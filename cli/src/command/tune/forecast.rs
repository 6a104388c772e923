//! A job's error and time at any sizes, from a pilot's figures, and the sizes that are best for a budget.

use sdmc_numerics::Level;

const PATHS: (u64, u64) = (1 << 10, 1 << 40);
const MAX_SAMPLES: u64 = 1 << 24;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sizes {
    pub steps: u64,
    pub paths: u64,
    pub samples: u64,
}

/// The size of the steps' bias is `constant` / steps^`order`.
pub struct Bias {
    pub constant: f64,
    pub order: f64,
    /// Otherwise the order is the scheme's.
    pub is_measured: bool,
}

/// Seconds, as a line in the number of steps.
#[derive(Clone, Copy, Default)]
pub struct Time {
    pub fixed: f64,
    pub per_step: f64,
}

pub struct Forecast {
    /// The instruction set that was timed.
    pub level: Level,
    pub bias: Option<Bias>,
    /// The numbers of steps that the model takes.
    pub steps: Vec<u64>,
    /// The sizes at which the two errors were measured.
    pub measured_at: Sizes,
    pub database_error: f64,
    /// The power of the paths by which that falls.
    pub convergence: f64,
    pub sampling_error: f64,
    pub path_variance: f64,
    pub per_path: Time,
    /// Unless every path is evaluated at every point.
    pub per_sample: Option<Time>,
}

pub struct Outlook {
    pub sizes: Sizes,
    pub seconds: f64,
    pub bias: f64,
    pub std_error: f64,
}

impl Outlook {
    pub fn rmse(&self) -> f64 {
        libm::hypot(self.bias, self.std_error)
    }
}

/// `least` times 1, 2, 3, and then four even rungs for each doubling, up to `most`.
pub fn ladder(least: u64, most: u64) -> impl Iterator<Item = u64> {
    let multiples = (0..48).flat_map(|power| (4..8).map(move |rung: u64| rung << power));
    (1..4)
        .chain(multiples)
        .map(move |multiple| least.saturating_mul(multiple))
        .take_while(move |&size| size <= most)
}

impl Forecast {
    pub fn step_seconds(&self) -> f64 {
        self.per_path.per_step
    }

    /// Sobol's points beat the square root only in whole powers of two, so the errors of those in the count
    /// add as if independent.
    fn database_error_at(&self, paths: u64) -> f64 {
        let parts =
            (0..u64::BITS).map(|bit| (paths & (1 << bit)) as f64).filter(|&part| part > 0.0);
        let of_sum =
            |part: f64| part * libm::pow(self.measured_at.paths as f64 / part, self.convergence);
        self.database_error * parts.map(of_sum).fold(0.0, libm::hypot) / paths as f64
    }

    fn at(&self, sizes: Sizes) -> Outlook {
        let (steps, paths, samples) =
            (sizes.steps as f64, sizes.paths as f64, sizes.samples as f64);
        let time = |time: Time| time.fixed + steps * time.per_step;
        let database = self.database_error_at(sizes.paths);
        let sampling = self.sampling_error * (self.measured_at.samples as f64 / samples).sqrt();
        Outlook {
            sizes,
            seconds: paths * time(self.per_path)
                + samples * time(self.per_sample.unwrap_or_default()),
            bias: self
                .bias
                .as_ref()
                .map_or(0.0, |bias| bias.constant / libm::pow(steps, bias.order)),
            std_error: libm::hypot(database, sampling),
        }
    }

    /// The least error within a budget, or else the time of the quickest run. No sample is smaller than the
    /// pilot's, which would have fewer controls.
    pub fn best(&self, seconds: f64) -> Result<Outlook, f64> {
        let mut all = Vec::new();
        for &steps in &self.steps {
            for paths in ladder(PATHS.0, PATHS.1) {
                let samples: Vec<u64> = match self.per_sample {
                    Some(_) => {
                        ladder(self.measured_at.samples, MAX_SAMPLES.min(paths / 2)).collect()
                    }
                    None => vec![paths],
                };
                all.extend(
                    samples.into_iter().map(|samples| self.at(Sizes { steps, paths, samples })),
                );
            }
        }
        let quickest = all.iter().map(|outlook| outlook.seconds).fold(f64::INFINITY, f64::min);
        let affordable = all.into_iter().filter(|outlook| outlook.seconds <= seconds);
        affordable.min_by(|a, b| a.rmse().total_cmp(&b.rmse())).ok_or(quickest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With a bias c / nᵖ, a variance v / N and a time t n N, the best n is (2 p c² S / (v t))^(1 / (2p + 1))
    /// (Duffie and Glynn, 1995).
    #[test]
    fn the_best_steps_are_those_of_the_closed_form() {
        for (order, seconds, expected) in
            [(1.0, 0.5, 100.0), (1.0, 500.0, 1000.0), (2.0, 0.8, 20.0)]
        {
            let forecast = Forecast {
                level: Level::best(),
                bias: Some(Bias { constant: 1.0, order, is_measured: true }),
                steps: ladder(1, 20_000).collect(),
                measured_at: Sizes { steps: 1, paths: 1, samples: 1 },
                database_error: 10.0,
                convergence: 0.5,
                sampling_error: 0.0,
                path_variance: 100.0,
                per_path: Time { fixed: 0.0, per_step: 1e-8 },
                per_sample: None,
            };
            let best = forecast.best(seconds).expect("an affordable run");
            assert!((0.6..1.6).contains(&(best.sizes.steps as f64 / expected)), "{:?}", best.sizes);
            assert!((0.7 * seconds..=seconds).contains(&best.seconds));
            assert_eq!(forecast.best(1e-6).err(), Some(1024.0 * 1e-8));
        }
    }
}

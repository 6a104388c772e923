//! The geometric Asian under Black-Scholes (Kemna and Vorst, 1990), of which the European is the
//! case of one fixing. Its Greeks come from five-point differences, so nothing is shared with the
//! program's dual numbers.

#[derive(Clone, Copy)]
pub struct Geometric {
    /// 1 for a call, −1 for a put.
    pub sign: f64,
    pub spot: f64,
    pub vol: f64,
    pub rate: f64,
    pub strike: f64,
    /// The first fixing. The others are evenly spaced, up to one year.
    pub first: f64,
    pub fixings: u32,
}

impl Geometric {
    /// The price after `elapsed` years in which nothing has moved.
    fn price(self, elapsed: f64) -> f64 {
        let m = f64::from(self.fixings);
        let time = |i: u32| if i == 1 { self.first } else { f64::from(i) / m } - elapsed;
        let mean_time = (1..=self.fixings).map(time).sum::<f64>() / m;
        // Fixing i is the earlier one in 2 (m − i) + 1 ordered pairs.
        let overlaps: f64 =
            (1..=self.fixings).map(|i| f64::from(2 * (self.fixings - i) + 1) * time(i)).sum();
        let variance = self.vol * self.vol * overlaps / (m * m);
        let forward = self.spot
            * libm::exp((self.rate - 0.5 * self.vol * self.vol) * mean_time + 0.5 * variance);
        let d1 = (libm::log(forward / self.strike) + 0.5 * variance) / variance.sqrt();
        let cdf = |x: f64| 0.5 * libm::erfc(-self.sign * x / std::f64::consts::SQRT_2);
        self.sign
            * libm::exp(-self.rate * (1.0 - elapsed))
            * (forward * cdf(d1) - self.strike * cdf(d1 - variance.sqrt()))
    }

    pub fn value(self, output: &str) -> f64 {
        let stencil = |weights: [f64; 5], step: f64, at: &dyn Fn(f64) -> f64| {
            weights
                .iter()
                .zip([-2.0, -1.0, 0.0, 1.0, 2.0])
                .map(|(weight, k)| weight * at(k * step))
                .sum::<f64>()
                / (12.0 * step)
        };
        let slope = |step, at: &dyn Fn(f64) -> f64| stencil([1.0, -8.0, 0.0, 8.0, -1.0], step, at);
        let by_spot = |shift| Self { spot: self.spot + shift, ..self }.price(0.0);
        match output {
            "price" => self.price(0.0),
            "delta" => slope(0.02, &by_spot),
            "gamma" => stencil([-1.0, 16.0, -30.0, 16.0, -1.0], 0.02, &by_spot) / 0.02,
            "vega" => slope(1e-4, &|shift| Self { vol: self.vol + shift, ..self }.price(0.0)),
            "rho" => slope(1e-4, &|shift| Self { rate: self.rate + shift, ..self }.price(0.0)),
            "theta" => slope(1e-4, &|elapsed| self.price(elapsed)),
            _ => panic!("no closed form for {output}"),
        }
    }
}

#[test]
fn the_formula_gives_the_textbook_values() {
    // The Black-Scholes call at the money, to four decimals.
    let call = Geometric {
        sign: 1.0,
        spot: 100.0,
        vol: 0.2,
        rate: 0.05,
        strike: 100.0,
        first: 1.0,
        fixings: 1,
    };
    let known = [
        ("price", 10.4506),
        ("delta", 0.6368),
        ("gamma", 0.0188),
        ("vega", 37.524),
        ("rho", 53.2325),
        ("theta", -6.414),
    ];
    for (output, value) in known {
        assert!((call.value(output) - value).abs() < 1e-4, "{output}");
    }
}

/// An arithmetic Asian call on a spot of 100, with fixings after half a year and a year, at a rate of
/// 5%. Given the first fixing it is a European call, so one integral gives its price.
pub fn two_fixings(output: &str, vol: f64, strike: f64) -> f64 {
    let price = |spot: f64, vol: f64| {
        let (spread, growth) = (vol * 0.5f64.sqrt(), libm::exp(0.025));
        let cdf = |x: f64| 0.5 * libm::erfc(-x / std::f64::consts::SQRT_2);
        let term = |node: i32| {
            let z = f64::from(node) / 400.0;
            let first = spot * growth * libm::exp(spread * (z - spread / 2.0));
            let (forward, left) = (first * growth, 2.0 * strike - first);
            let d1 = libm::log(forward / left.max(1e-100)) / spread + spread / 2.0;
            libm::exp(-z * z / 2.0) * 0.5 * (forward * cdf(d1) - left * cdf(d1 - spread))
        };
        (-4000..=4000).map(term).sum::<f64>()
            / (400.0 * std::f64::consts::TAU.sqrt() * growth * growth)
    };
    match output {
        "price" => price(100.0, vol),
        "delta" => (price(100.001, vol) - price(99.999, vol)) / 0.002,
        "vega" => (price(100.0, vol + 1e-5) - price(100.0, vol - 1e-5)) / 2e-5,
        _ => panic!("no quadrature for {output}"),
    }
}

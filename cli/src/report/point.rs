//! The points of a sweep as a report holds them, and samples of them of bounded size.

/// The numbers of one row of the results.
#[derive(Clone, Copy)]
pub struct Figures {
    pub estimate: f64,
    pub interval: (f64, f64),
    pub std_error: f64,
    pub sampling_error: f64,
    pub database_error: f64,
    pub step_error: f64,
    pub variance_ratio: Option<f64>,
}

#[derive(Clone, Default)]
pub struct Point {
    pub number: u64,
    /// The value of each swept parameter.
    pub at: Vec<f64>,
    /// The start of its carried text.
    pub label: String,
    /// One for each output.
    pub figures: Vec<Figures>,
}

/// All the points on offer, or an even share of them if they are too many.
pub struct Sample {
    pub points: Vec<Point>,
    most: usize,
    halvings: u32,
}

impl Sample {
    pub fn of_at_most(most: usize) -> Self {
        Self { points: Vec::new(), most, halvings: 0 }
    }

    pub fn offer(&mut self, point: &Point) {
        if survives(point, self.halvings) {
            self.points.push(point.clone());
        }
        if self.points.len() > self.most {
            self.halvings += 1;
            self.points.retain(|point| survives(point, self.halvings));
        }
    }

    pub fn is_whole(&self) -> bool {
        self.halvings == 0
    }
}

/// Multiples of the golden ratio leave no long gaps, and unlike every n-th point do not fall in
/// step with a grid's axes.
fn survives(point: &Point, halvings: u32) -> bool {
    point.number.wrapping_mul(0x9e37_79b9_7f4a_7c15).leading_zeros() >= halvings
}

/// At most `most` items, evenly spaced, with the first and the last.
pub fn spaced<T>(items: &[T], most: usize) -> impl Iterator<Item = &T> + Clone {
    let kept = items.len().min(most);
    (0..kept).map(move |place| &items[place * (items.len() - 1) / (kept - 1).max(1)])
}

/// The values that a parameter takes at some points, in ascending order.
pub fn levels<'a>(points: impl IntoIterator<Item = &'a Point>, parameter: usize) -> Vec<f64> {
    let mut values: Vec<f64> = points.into_iter().map(|point| point.at[parameter]).collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_is_bounded_and_meets_every_value_of_a_grids_fastest_axis() {
        let mut sample = Sample::of_at_most(1000);
        for number in 0..100_000 {
            sample.offer(&Point { number, at: vec![(number % 64) as f64], ..Point::default() });
        }
        assert!((500..=1000).contains(&sample.points.len()));
        assert_eq!(levels(&sample.points, 0).len(), 64);
    }
}

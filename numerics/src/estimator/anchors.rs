//! Chooses anchors that span a sweep.

/// The places of up to `count` distinct candidates, each as far as possible from those before it
/// (Gonzalez, 1985), after the one nearest the middle. Each coordinate is scaled to its range.
///
/// Corners come early, so that points are interpolated between anchors and not extrapolated.
pub fn spread_out(candidates: &[Vec<f64>], count: usize) -> Vec<usize> {
    let Some(first) = candidates.first() else { return Vec::new() };
    let ranges: Vec<(f64, f64)> = (0..first.len())
        .map(|axis| {
            let values = candidates.iter().map(|candidate| candidate[axis]);
            (values.clone().fold(f64::INFINITY, f64::min), values.fold(f64::NEG_INFINITY, f64::max))
        })
        .collect();
    let distance = |a: &[f64], b: &[f64]| -> f64 {
        let moving = a.iter().zip(b).zip(&ranges).filter(|(_, (low, high))| high > low);
        moving.map(|((a, b), (low, high))| (a - b) / (high - low)).map(|gap| gap * gap).sum()
    };

    let middle: Vec<f64> = ranges.iter().map(|(low, high)| 0.5 * (low + high)).collect();
    let places = || 0..candidates.len();
    let mut next = places().min_by(|&a, &b| {
        distance(&candidates[a], &middle).total_cmp(&distance(&candidates[b], &middle))
    });
    let mut gaps = vec![f64::INFINITY; candidates.len()];
    let mut chosen = Vec::new();
    while let Some(place) = next.filter(|_| chosen.len() < count) {
        chosen.push(place);
        for (gap, candidate) in gaps.iter_mut().zip(candidates) {
            *gap = gap.min(distance(candidate, &candidates[place]));
        }
        next = places()
            .filter(|&place| gaps[place] > 0.0)
            .max_by(|&a, &b| gaps[a].total_cmp(&gaps[b]));
    }
    chosen
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_square_grid_gets_its_middle_and_its_corners_whatever_the_units() {
        let grid: Vec<_> =
            (0..25).map(|i| vec![f64::from(i / 5) * 1e-3, f64::from(i % 5) * 50.0, 7.0]).collect();
        let mut chosen = spread_out(&grid, 5);
        chosen.sort();
        assert_eq!(chosen, [0, 4, 12, 20, 24]);
    }

    #[test]
    fn a_repeated_point_is_chosen_once() {
        assert_eq!(spread_out(&[vec![1.0], vec![1.0], vec![2.0]], 3).len(), 2);
    }
}

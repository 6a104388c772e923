//! What a program is given.

/// One end of a path's range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Side {
    Low,
    High,
}

impl Side {
    /// Its direction.
    pub fn sign(self) -> f64 {
        if self == Self::High { 1.0 } else { -1.0 }
    }
}

/// A number that the model supplies. Dates are counted from 0 among those after today, and assets from 0.
///
/// A date's *opening* is the first of the model's intervals after the date before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Datum {
    /// The unit of the underlying's prices. Unless that can be negative, it is today's price.
    Unit,
    /// Today's price of an underlying that can be negative.
    SignedToday,
    /// Today's price of one of several assets.
    AssetToday(usize),
    /// The logarithm of the underlying on a date, in its unit.
    LogSpot(usize),
    /// An underlying that can be negative on a date, in its unit.
    SignedSpot(usize),
    /// The logarithm of the price on a date of one of several assets.
    LogAsset(usize, usize),
    /// The discount to a date.
    Discount(usize),
    /// The extreme of `LogSpot` since the date before.
    Extreme(usize, Side),
    /// The same from the opening's end on.
    LaterExtreme(usize, Side),
    /// `LogSpot` at the opening's end, before any dividend there.
    OpeningEnd(usize),
    /// The opening's bridge stays on this side of a level if the product of its two ends' distances
    /// from that level is above this.
    OpeningReach(usize, Side),
    /// A centred normal term that the opening adds to every later log price, independently of all else.
    Move(usize),
    /// The standard deviation of that term.
    Deviation(usize),
    /// That term is a part of this standard normal draw times `WholeDeviation`.
    Draw(usize),
    /// The standard deviation of all of the opening's independent noise.
    WholeDeviation(usize),
}

impl Datum {
    /// Whether it is one of a path's prices or discounts, or follows from them.
    pub fn is_price(self) -> bool {
        let is_of_the_law = matches!(
            self,
            Self::Move(_) | Self::Deviation(_) | Self::Draw(_) | Self::WholeDeviation(_)
        );
        self.date().is_some() && !is_of_the_law
    }

    /// Its date, unless it is known today.
    pub fn date(self) -> Option<usize> {
        match self {
            Self::Unit | Self::SignedToday | Self::AssetToday(_) => None,
            Self::LogSpot(date)
            | Self::SignedSpot(date)
            | Self::LogAsset(date, _)
            | Self::Discount(date)
            | Self::Extreme(date, _)
            | Self::LaterExtreme(date, _)
            | Self::OpeningEnd(date)
            | Self::OpeningReach(date, _)
            | Self::Move(date)
            | Self::Deviation(date)
            | Self::Draw(date)
            | Self::WholeDeviation(date) => Some(date),
        }
    }
}

/// A number that a program reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    /// One of the [numbers of a call](crate::Call::numbers).
    Argument(usize),
    /// One of the model's.
    Datum(Datum),
    /// Its derivative in a direction.
    Slope(usize, Datum),
}

//! What the words of a cell say of a trade: `P`, `Down-and-out call`, `geometric Asian`.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::subject::{Subject, is_among, words_of};

/// What a word can speak of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Aspect {
    Side,
    /// A barrier's `up` or `down`.
    Direction,
    /// A barrier's `in` or `out`.
    Effect,
    Kind,
    Exercise,
    Average,
    Monitoring,
    Underlying,
}

/// An aspect, and the values of it that fit a word. None fits a product that cannot be priced.
type Claim = (Aspect, &'static str);

const VOCABULARY: [(&str, Claim); 24] = [
    ("call calls", (Aspect::Side, "call")),
    ("put puts", (Aspect::Side, "put")),
    ("up", (Aspect::Direction, "up")),
    ("down", (Aspect::Direction, "down")),
    ("in ki knockin", (Aspect::Effect, "in")),
    ("out ko knockout", (Aspect::Effect, "out")),
    ("european euro", (Aspect::Exercise, "european")),
    ("bermudan bermuda berm", (Aspect::Exercise, "bermudan")),
    ("american amer", (Aspect::Exercise, "")),
    ("vanilla", (Aspect::Kind, "european bermudan")),
    ("asian average avg", (Aspect::Kind, "asian")),
    ("lookback", (Aspect::Kind, "lookback hindsight")),
    ("hindsight", (Aspect::Kind, "hindsight")),
    ("digital binary digi", (Aspect::Kind, "digital")),
    ("barrier knock", (Aspect::Kind, "barrier")),
    ("double dko", (Aspect::Kind, "double")),
    ("bond zcb", (Aspect::Kind, "bond")),
    (
        "straddle strangle collar butterfly condor swap swaption forward fwd future futures autocall \
         autocallable cliquet chooser compound quanto touch cap floor",
        (Aspect::Kind, ""),
    ),
    ("arithmetic arith", (Aspect::Average, "arithmetic")),
    ("geometric geo geom", (Aspect::Average, "geometric")),
    ("discrete", (Aspect::Monitoring, "discrete")),
    ("continuous cont", (Aspect::Monitoring, "continuous")),
    ("basket spread", (Aspect::Underlying, "basket")),
    ("rainbow", (Aspect::Underlying, "max min")),
];

/// Only a column that is about the underlying, or the product, means these so.
const EXTREMES: [(&str, Claim); 2] =
    [("max best", (Aspect::Underlying, "max")), ("min worst", (Aspect::Underlying, "min"))];

/// Words that leave the price of one unit as it is.
const NEUTRAL: &str = "option options opt equity eq index fx commodity otc listed plain exotic single \
    and n of on style exercise price rate long short buy sell bought sold";

/// Words that are written as one.
const COMPOUNDS: [(&str, &str); 6] = [
    ("downout downandout", "down out"),
    ("downin downandin", "down in"),
    ("upout upandout", "up out"),
    ("upin upandin", "up in"),
    ("bestof", "best"),
    ("worstof", "worst"),
];

/// Said of a barrier, these are when it is watched: always, or only at the maturity.
const BARRIER_STYLES: [(&str, &str); 2] = [("american", "continuous"), ("european", "terminal")];

const SHORT_SIDES: [(&str, &str); 2] = [("c ce", "call"), ("p pe", "put")];
const SHORT_STYLES: [(&str, &str); 3] =
    [("e eu eur", "european"), ("a am", "american"), ("b", "bermudan")];
const SHORT_AVERAGES: [(&str, &str); 2] = [("a", "arithmetic"), ("g", "geometric")];
const SHORT_KNOCKS: [(&str, &str); 16] = [
    ("do dao dno dko", "down out"),
    ("di dai dni dki", "down in"),
    ("uo uao uno uko", "up out"),
    ("ui uai uni uki", "up in"),
    ("doc", "down out call"),
    ("dop", "down out put"),
    ("dic", "down in call"),
    ("dip", "down in put"),
    ("uoc", "up out call"),
    ("uop", "up out put"),
    ("uic", "up in call"),
    ("uip", "up in put"),
    ("d dn", "down"),
    ("u", "up"),
    ("i", "in"),
    ("o", "out"),
];

/// Every word of [`VOCABULARY`] and [`NEUTRAL`].
static KNOWN: LazyLock<HashMap<&str, Option<Claim>>> = LazyLock::new(|| {
    let groups = VOCABULARY.iter().map(|(forms, claim)| (*forms, Some(*claim)));
    let each = |(forms, claim): (&'static str, _)| forms.split(' ').map(move |form| (form, claim));
    groups.chain([(NEUTRAL, None)]).flat_map(each).collect()
});

/// Reads the cells of one column. Most have few different cells, so it keeps the latest that it has read.
pub struct Glossary<'a> {
    subject: Subject,
    read: HashMap<&'a str, Wording>,
}

impl<'a> Glossary<'a> {
    const MOST: usize = 1024;

    pub fn new(subject: Subject) -> Self {
        Self { subject, read: HashMap::new() }
    }

    pub fn get(&mut self, cell: &'a str) -> &Wording {
        if self.read.len() > Self::MOST {
            self.read.clear();
        }
        self.read.entry(cell).or_insert_with(|| Wording::of(cell, self.subject))
    }
}

/// What a cell claims.
#[derive(Default)]
pub struct Wording {
    pub claims: Vec<Claim>,
    /// Whether it also has words, or numbers, whose meaning is not known.
    pub has_others: bool,
}

impl Wording {
    /// Letters stand for words only in a column whose `subject` leads one to expect them.
    fn of(cell: &str, subject: Subject) -> Self {
        let words = pieces(cell);
        let numbers = words.iter().filter(|word| word.starts_with(char::is_numeric)).count();
        let short: &[&[(&str, &str)]] = match subject {
            Subject::PutCall | Subject::Side => &[&SHORT_SIDES],
            Subject::Knock => &[&SHORT_SIDES, &SHORT_KNOCKS, &BARRIER_STYLES],
            Subject::Product => &[&SHORT_SIDES, &SHORT_KNOCKS],
            Subject::Style => &[&SHORT_SIDES, &SHORT_STYLES],
            Subject::Average => &[&SHORT_AVERAGES],
            // A listed option's symbol has its expiry and its strike: `SPX 261218P05000000`.
            Subject::Description if words.len() == 1 || numbers >= 2 => &[&SHORT_SIDES],
            Subject::Unknown if cell.len() == 1 => &[&SHORT_SIDES],
            _ => &[],
        };
        let has_extremes = matches!(subject, Subject::Product | Subject::Key(_));
        let known = |word: &str| {
            let extreme =
                || EXTREMES.iter().find(|(forms, _)| has_extremes && is_among(word, forms));
            KNOWN.get(word).copied().or_else(|| extreme().map(|(_, claim)| Some(*claim)))
        };
        let mut wording = Self::default();
        for word in &words {
            let mut spellings = short.iter().copied().flatten().chain(&COMPOUNDS);
            let spelt = spellings.find(|(forms, _)| is_among(word, forms));
            for word in spelt.map_or(word.as_str(), |(_, full)| full).split(' ') {
                match known(word) {
                    Some(claim) => wording.claims.extend(claim),
                    None => wording.has_others = true,
                }
            }
        }
        wording
    }

    /// What it says of an aspect, if it says one thing.
    pub fn says(&self, aspect: Aspect) -> Option<&'static str> {
        let mut said =
            self.claims.iter().filter(|(claimed, _)| *claimed == aspect).map(|(_, word)| *word);
        said.next().filter(|first| said.all(|word| word == *first))
    }

    /// The value that it gives the key `side` or `knock`, beyond doubt.
    pub fn value_of(&self, key: &str) -> Option<&'static str> {
        match key {
            _ if self.has_others => None,
            "side" => self.says(Aspect::Side),
            _ => match (self.says(Aspect::Direction), self.says(Aspect::Effect)?) {
                (None, effect) => Some(effect),
                (Some("down"), "out") => Some("down-out"),
                (Some("down"), _) => Some("down-in"),
                (_, "out") => Some("up-out"),
                _ => Some("up-in"),
            },
        }
    }
}

/// Words, with digits parted from letters.
fn pieces(cell: &str) -> Vec<String> {
    let mut spaced = String::new();
    for character in cell.chars() {
        if spaced.ends_with(char::is_numeric) != character.is_numeric() {
            spaced.push(' ');
        }
        spaced.push(character);
    }
    words_of(&spaced)
}

/// A cell's yes or no.
pub fn flag(cell: &str) -> Option<bool> {
    match cell.to_lowercase().as_str() {
        "true" | "yes" | "y" | "t" | "1" | "1.0" => Some(true),
        "false" | "no" | "n" | "f" | "0" | "0.0" => Some(false),
        _ => None,
    }
}

//! What a column's name says that it is about.

use heck::ToSnakeCase;
use sdmc_numerics::Inputs;

use crate::job::scenario::fold;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Subject {
    /// Call or put, and nothing else.
    PutCall,
    /// That, or something else of the same name: buy or sell, or a counterparty.
    Side,
    /// Whether the trade is of this side.
    Is(&'static str),
    Knock,
    Product,
    /// When it may be exercised.
    Style,
    Average,
    /// When the spot is looked at.
    Schedule,
    /// Text that may describe the product, or something else.
    Description,
    /// A parameter, under another name or in another form.
    Amount(&'static str),
    /// A term that no product has, and which changes the price unless it is nil.
    Feature,
    /// Any other key of the contract.
    Key(&'static str),
    /// Nothing that bears on the price.
    Aside,
    Unknown,
}

/// Whole names, without their gaps and their [`FILLERS`].
const NAMES: [(Subject, &str); 20] = [
    (Subject::Side, "side cp pc right"),
    (Subject::Is("call"), "iscall call"),
    (Subject::Is("put"), "isput put"),
    (
        Subject::Knock,
        "knock knocktype knockstyle knockdirection knockinout barriertype barrierkind barrierstyle \
         barrierdirection inout updown kiko koki kotype",
    ),
    (
        Subject::Product,
        "product kind payoff structure producttype productname productkind payofftype",
    ),
    (Subject::Style, "style exercise exercisestyle exercisetype"),
    (
        Subject::Average,
        "average averaging averagetype averagingtype avgtype averagemethod averagingmethod",
    ),
    (
        Subject::Schedule,
        "monitoring barriermonitoring frequency freq observation observations nobs schedule \
         fixings nfixings numfixings numberoffixings fixingcount fixingfrequency fixingfreq \
         observationfrequency monitoringfrequency averagingfrequency",
    ),
    (
        Subject::Description,
        "type typ instrument instrumenttype instrumentname contract contracttype security \
         securitytype description desc symbol ticker direction position strategy",
    ),
    (Subject::Feature, "knocked isknocked knockedin knockedout barrierhit quanto"),
    (
        Subject::Amount("maturity"),
        "t tau term years months days exp expdate enddate exercisedate matdate terminationdate \
         duration horizon life yearfrac yearfraction laufzeit",
    ),
    (Subject::Amount("strike"), "k exerciseprice moneyness basispreis"),
    (
        Subject::Amount("barrier"),
        "ko ki knockout knockin trigger kolevel kilevel knocklevel knockoutlevel knockinlevel",
    ),
    (
        Subject::Amount("spot"),
        "s0 underlyingprice underlyingpx underlyinglevel undprice undpx stockprice shareprice assetprice",
    ),
    (
        Subject::Amount("rate"),
        "r ir rfr rate rates interest interestrate riskfree riskfreerate zerorate discountrate",
    ),
    (Subject::Amount("dividend"), "q dividends"),
    (Subject::Amount("rebate"), "rebate"),
    (Subject::Amount("vol"), "impliedvol impvol"),
    (Subject::Amount("cash"), "payout cashamount cashpayout"),
    (Subject::Amount("correlation"), "corr correl"),
];

const FILLERS: &str = "option options opt trade deal flag ind indicator pct percent bp bps";

/// Words that name a parameter wherever they stand, as in `Strike Price` or `days to expiry`.
const KEYWORDS: [(&str, &str); 5] = [
    ("strike", "strk"),
    ("vol", "vol vols iv ivol sigma"),
    ("dividend", "div divs divyield"),
    ("spot", "spot spotprice"),
    ("maturity", "mat ttm tte dte"),
];

/// The same for those that are long enough to be found within a word, as in `STRIKEPX`.
const STEMS: [(&str, &str); 6] = [
    ("rebate", "rebate"),
    ("barrier", "barrier"),
    ("strike", "strike"),
    ("vol", "volatil"),
    ("dividend", "dividend"),
    ("maturity", "maturit expir tenor"),
];

/// With one of these a name is about something else: a note, a change, or another time's value.
const ASIDES: &str = "note notes comment comments id ccy currency source status state rating grade \
    settlement settle delivery shift scale shock bump change move pnl delta vega bucket prev previous \
    prior old original initial entry inception historical hist realized realised bid ask fx expired surface curve model";

pub fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|known| known == word)
}

/// The words of a name or a cell, in lower case: `PutCall` and `put/call` are both `put` and `call`.
pub fn words_of(text: &str) -> Vec<String> {
    text.to_snake_case().split('_').filter(|word| !word.is_empty()).map(String::from).collect()
}

impl Subject {
    pub fn of(name: &str, inputs: &Inputs) -> Self {
        // What follows in brackets is a unit.
        let words = words_of(name.split(['(', '[']).next().unwrap_or_default());
        let has = |known: &str| words.iter().any(|word| is_among(word, known));
        let kept = words.iter().filter(|word| !is_among(word, FILLERS));
        let whole: String = kept.map(String::as_str).collect();
        if has(ASIDES) {
            return Self::Aside;
        }
        if ["putcall", "callput", "putorcall", "callorput"].iter().any(|both| whole.contains(both))
        {
            return Self::PutCall;
        }
        match whole.as_str() {
            "type" if has("option opt") => return Self::Product,
            "" if has("option opt") => return Self::Description,
            _ => {}
        }
        if let Some((subject, _)) = NAMES.iter().find(|(_, names)| is_among(&whole, names)) {
            return *subject;
        }
        if let Some(key) = inputs.keys().find(|key| key.name == fold(name)) {
            return Self::Key(key.name);
        }
        let is_slip = |long: &&str| strsim::damerau_levenshtein(&whole, long) <= 1;
        let has_stem =
            |stems: &str| words.iter().any(|word| stems.split(' ').any(|stem| word.contains(stem)));
        let by_stem = || STEMS.iter().find(|(_, stems)| has_stem(stems));
        let named = KEYWORDS
            .iter()
            .find(|(_, keywords)| has(keywords))
            .or_else(by_stem)
            .map(|(name, _)| *name);
        let slipped = || {
            let long = ["strike", "barrier", "maturity", "dividend"];
            long.into_iter().filter(|_| whole.len() < 10).find(is_slip)
        };
        match named.or_else(slipped) {
            Some(parameter) if parameter != "maturity" && has("date time") => Self::Aside,
            Some(parameter) => Self::Amount(parameter),
            None => Self::Unknown,
        }
    }
}

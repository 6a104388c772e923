//! Typed access to a parsed job file. Each value remembers its key and its line.

use std::fmt::Display;
use std::ops::{Range, RangeInclusive};

use toml::de::DeValue;

use super::Source;
use crate::{Error, Result};

/// One value of the file.
#[derive(Clone)]
pub(super) struct Field<'a> {
    source: &'a Source,
    /// Its dotted key.
    pub path: String,
    /// The last part of that, in the letter case of the file.
    pub key: &'a str,
    at: usize,
    span: Range<usize>,
    value: &'a DeValue<'a>,
}

/// A table's fields in the file's order, under their lower-case names.
pub(super) struct Table<'a> {
    pub whole: Field<'a>,
    pub fields: Vec<(String, Field<'a>)>,
}

impl<'a> Field<'a> {
    pub fn root(source: &'a Source, value: &'a DeValue<'a>) -> Self {
        Self { source, path: String::new(), key: "", at: 0, span: 0..source.text.len(), value }
    }

    pub fn source(&self) -> &'a Source {
        self.source
    }

    /// Where its value is in the job's text.
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    /// Its value as the file has it.
    pub fn written(&self) -> &'a str {
        self.source.text.get(self.span()).unwrap_or_default()
    }

    pub fn error(&self, problem: impl Display, remedy: impl Display) -> Error {
        self.source.error(self.at, problem, remedy)
    }

    /// An error whose `problem` follows the key's name.
    pub fn invalid(&self, problem: impl Display, remedy: impl Display) -> Error {
        self.error(format!("`{}` {problem}", self.path), remedy)
    }

    fn mistyped(&self, expected: &str, remedy: impl Display) -> Error {
        self.invalid(
            format!("must be {expected}, but is of type {}", self.value.type_str()),
            remedy,
        )
    }

    pub fn is_table(&self) -> bool {
        self.value.is_table()
    }

    pub fn is_text(&self) -> bool {
        self.value.is_str()
    }

    pub fn is_list(&self) -> bool {
        self.value.is_array()
    }

    fn integer(&self) -> Option<i128> {
        let integer = self.value.as_integer()?;
        i128::from_str_radix(integer.as_str(), integer.radix()).ok()
    }

    pub fn real(&self) -> Result<f64> {
        let float = self.value.as_float().and_then(|float| float.as_str().parse::<f64>().ok());
        match float.or(self.integer().map(|integer| integer as f64)) {
            Some(value) if value.is_finite() => Ok(value + 0.0),
            Some(value) => Err(self.invalid(format!("is {value}"), "give a finite number")),
            None => {
                Err(self
                    .mistyped("a number", "write it like 0.25 or 100, without quotes or a % sign"))
            }
        }
    }

    /// A whole number, which may be written like `1e8`.
    pub fn count(&self, range: RangeInclusive<u64>) -> Result<u64> {
        let remedy = format!("use a whole number from {} to {}", range.start(), range.end());
        let whole = match self.integer() {
            Some(integer) => integer,
            None if !self.value.is_float() => return Err(self.mistyped("a whole number", remedy)),
            None => match self.real()? {
                real if real.fract() == 0.0 && real.abs() <= (1u64 << 53) as f64 => real as i128,
                real => return Err(self.invalid(format!("is {real:?}"), remedy)),
            },
        };
        let count = u64::try_from(whole).ok().filter(|count| range.contains(count));
        count.ok_or_else(|| self.invalid(format!("is {whole}"), remedy))
    }

    pub fn flag(&self) -> Result<bool> {
        self.value
            .as_bool()
            .ok_or_else(|| self.mistyped("true or false", "write true or false, without quotes"))
    }

    pub fn text(&self) -> Result<&'a str> {
        self.value.as_str().ok_or_else(|| self.mistyped("text", "put it in \"quotes\""))
    }

    /// One of some named things, in any letter case.
    pub fn choice<T: Copy>(
        &self,
        choices: impl IntoIterator<Item = (&'static str, T)>,
    ) -> Result<T> {
        let (names, values): (Vec<&str>, Vec<T>) = choices.into_iter().unzip();
        let word = self
            .value
            .as_str()
            .ok_or_else(|| self.mistyped("a word in quotes", suggest("", &names)))?;
        let folded = word.trim().to_lowercase();
        let found = names.iter().position(|name| *name == folded).map(|found| values[found]);
        found.ok_or_else(|| self.invalid(format!("cannot be {word:?}"), suggest(&folded, &names)))
    }

    pub fn list(&self) -> Result<Vec<Self>> {
        let items = self
            .value
            .as_array()
            .ok_or_else(|| self.mistyped("a list", "put the values in [ ]"))?;
        Ok(items
            .iter()
            .map(|item| Self {
                at: item.span().start,
                span: item.span(),
                value: item.get_ref(),
                ..self.clone()
            })
            .collect())
    }

    /// Its items, or itself if it is no list.
    pub fn one_or_list(&self) -> Vec<Self> {
        self.list().unwrap_or_else(|_| vec![self.clone()])
    }

    pub fn reals(&self) -> Result<Vec<f64>> {
        self.list()?.iter().map(Self::real).collect()
    }

    pub fn table(&self) -> Result<Table<'a>> {
        let entries = self.value.as_table().ok_or_else(|| {
            self.mistyped("a table", "write it as { key = value }, or under a [heading]")
        })?;
        let fields: Vec<(String, Self)> = (entries.iter())
            .map(|(key, value)| {
                let name = key.get_ref().trim().to_lowercase();
                let path = if self.path.is_empty() {
                    name.clone()
                } else {
                    format!("{}.{name}", self.path)
                };
                (
                    name,
                    Self {
                        source: self.source,
                        path,
                        key: key.get_ref().trim(),
                        at: key.span().start,
                        span: value.span(),
                        value: value.get_ref(),
                    },
                )
            })
            .collect();
        self.table_with(fields)
    }

    /// A table whose keys may end in an asset's number. TOML takes an unquoted `spot.0` for the key
    /// `0` of a table `spot`, and this puts the name together again.
    pub fn table_by_asset(&self) -> Result<Table<'a>> {
        let is_asset = |(key, _): &(String, Self)| key.parse::<u64>().is_ok();
        let mut fields = Vec::new();
        for (name, field) in self.table()?.fields {
            let inner = if field.is_table() { field.table()?.fields } else { Vec::new() };
            match inner.iter().find(|entry| is_asset(entry)) {
                None => fields.push((name, field)),
                Some((asset, entry)) if !inner.iter().all(is_asset) => {
                    return Err(entry.invalid(
                        format!("is mixed with other keys of `{name}`"),
                        format!("put the asset's name in quotes, as in \"{name}.{asset}\""),
                    ));
                }
                Some(_) => {
                    fields.extend(
                        inner.into_iter().map(|(key, entry)| (format!("{name}.{key}"), entry)),
                    );
                }
            }
        }
        self.table_with(fields)
    }

    fn table_with(&self, mut fields: Vec<(String, Self)>) -> Result<Table<'a>> {
        fields.sort_by(|(a, first), (b, second)| (a, first.at).cmp(&(b, second.at)));
        if let Some(pair) = fields.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(pair[1].1.invalid(
                "is given twice",
                "keep one; letter case and quotes do not tell keys apart",
            ));
        }
        fields.sort_by_key(|(_, field)| field.at);
        Ok(Table { whole: self.clone(), fields })
    }

    /// A table that has no keys but these.
    pub fn table_of(&self, known: &[&str]) -> Result<Table<'a>> {
        let table = self.table()?;
        match table.fields.iter().find(|(name, _)| !known.contains(&name.as_str())) {
            Some((name, field)) => {
                Err(field.error(format!("unknown key `{}`", field.path), suggest(name, known)))
            }
            None => Ok(table),
        }
    }
}

impl<'a> Table<'a> {
    pub fn get(&self, name: &str) -> Option<&Field<'a>> {
        self.fields.iter().find(|(key, _)| key == name).map(|(_, field)| field)
    }

    pub fn require(&self, name: &str, remedy: impl Display) -> Result<&Field<'a>> {
        let dot = if self.whole.path.is_empty() { "" } else { "." };
        self.get(name).ok_or_else(|| {
            self.whole.error(format!("`{}{dot}{name}` is missing", self.whole.path), remedy)
        })
    }
}

/// Advice for someone who wrote `given` in place of one of `known`.
pub(super) fn suggest(given: &str, known: &[&str]) -> String {
    let all = format!("`{}`", known.join("`, `"));
    match nearest(given, known) {
        Some(near) => format!("did you mean `{near}`? The choices are {all}"),
        None => format!("use one of {all}"),
    }
}

/// The one of `known` that `given` is likely a slip for.
pub(super) fn nearest<'a>(given: &str, known: &[&'a str]) -> Option<&'a str> {
    let given: String = given.chars().take(64).collect();
    let likeness = |name: &str| {
        let edits = strsim::normalized_damerau_levenshtein(&given, name);
        let shares_start = given.len().min(name.len()) >= 3
            && (given.starts_with(name) || name.starts_with(&given));
        if shares_start { 0.6 + 0.4 * edits } else { edits }
    };
    let best = known.iter().copied().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    best.filter(|near| likeness(near) >= 0.6)
}

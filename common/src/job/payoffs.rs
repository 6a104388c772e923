//! A file of payoffs, and the product that one of its functions makes.
//!
//! The user's own process writes the file into the job's text, in place of its name. So it goes wherever
//! the job goes, and no other process looks for it.

use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;

use sdmc_numerics::terms::{PAYOFFS, Terms, Value};
use sdmc_numerics::{DATE_ARGUMENTS, PRODUCTS, SCRIPT_KEYS};
use sdmc_script::{Argument, Function, MAX_BYTES, Refusal};
use toml::de::{DeTable, DeValue};

use super::field::{Field, Table, suggest};
use super::reserved::RESULT_COLUMNS;
use super::shelf::Shelf;
use super::{Source, encoding, scenario};
use crate::{Error, Result};

/// The most bytes of a word that a function is given.
pub(super) const MAX_WORD: usize = 100;

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        Self::input(format!("{refusal}\n  help: {}", refusal.remedy))
    }
}

/// The job's text with the file of payoffs that it names, from the `shelf`, and that file's path. Every
/// line keeps its number.
///
/// It is `None` if the job names no such file, or is faulty elsewhere, which is left to its reader.
pub(super) fn embed(source: &Source, shelf: Shelf) -> Result<Option<(String, Vec<PathBuf>)>> {
    let Ok(document) = DeTable::parse(&source.text) else { return Ok(None) };
    let document = DeValue::Table(document.into_inner());
    let request = || {
        let root = Field::root(source, &document).table().ok()?;
        let field = root.get("product").or(root.get("book"))?.table().ok()?.get(PAYOFFS)?.clone();
        Some((field.text().ok()?, field))
    };
    let Some((name, field)) = request() else { return Ok(None) };
    // In UTF-16 the largest file takes twice the bytes.
    let (most, mut bytes) = (2 * MAX_BYTES + 2, Vec::new());
    let path = shelf.find(&field, name, most)?;
    scenario::open(&path)
        .and_then(|(file, _)| file.take(most as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| scenario::unreadable(&field, &path, &error))?;
    if bytes.len() > most {
        let problem = format!("names {name:?}, which is larger than {} KiB", MAX_BYTES >> 10);
        return Err(field.invalid(problem, "split it, and name the part that this job needs"));
    }
    let code = encoding::decode(&bytes).map_err(|problem| {
        field.invalid(
            format!("names {name:?}, which {problem}"),
            "save it as Python source, in UTF-8",
        )
    })?;

    let breaks = "\n".repeat(source.text[field.span()].matches('\n').count());
    let table = format!("{{ file = {}, text = {}{breaks} }}", quoted(name)?, quoted(&code)?);
    let mut text = source.text.clone();
    text.replace_range(field.span(), &table);
    Ok(Some((text, vec![path])))
}

/// As a TOML string on one line. JSON's escapes are TOML's too, but it leaves one control character bare.
fn quoted(text: &str) -> Result<String> {
    Ok(serde_json::to_string(text)?.replace('\x7f', "\\u007f"))
}

/// A file of payoffs that came with the job.
pub(super) struct Payoffs {
    file: String,
    text: String,
    names: Vec<String>,
}

impl Payoffs {
    pub fn read(payoffs: &Field) -> Result<Self> {
        if payoffs.is_text() {
            return Err(payoffs.invalid(
                "names a file that did not come with the job",
                "send the job with `sdmc submit`, which attaches the file",
            ));
        }
        let remedy = "name a Python file, as in `payoffs = \"payoffs.py\"`";
        if !payoffs.is_table() {
            return Err(payoffs.invalid("must be a file's name", remedy));
        }
        let table = payoffs.table_of(&["file", "text"])?;
        let file = table.get("file").map_or(Ok(PAYOFFS), Field::text)?;
        let text = table.require("text", remedy)?.text()?.replace("\r\n", "\n").replace('\r', "\n");
        Ok(Self { names: Function::names(file, &text)?, file: file.into(), text })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }

    /// The function that a `kind` stands for, in any letter case.
    pub fn find(&self, kind: &str) -> Option<&str> {
        self.names()
            .find(|name| *name == kind)
            .or_else(|| self.names().find(|name| name.eq_ignore_ascii_case(kind)))
    }

    pub fn compile(&self, name: &str) -> Result<Arc<Function>> {
        Ok(Function::compile(&self.file, &self.text, name)?.into())
    }
}

/// The product of the function that `kind` names, with its own arguments set. It is `None` where `kind` is
/// a built-in product, and the file has no function of that name.
pub(super) fn read(product: &Table, payoffs: &Field, model: &Terms) -> Result<Option<Terms>> {
    let payoffs = Payoffs::read(payoffs)?;
    let names: Vec<&str> = payoffs.names().collect();
    let advice = |given: &str| match names.is_empty() {
        true => "define it there, as in `def name(path, maturity):`".into(),
        false => suggest(given, &names),
    };
    let kind = product.require("kind", advice(""))?;
    let given = kind.text()?.trim();
    let Some(name) = payoffs.find(given) else {
        if PRODUCTS.iter().any(|kind| kind.name.eq_ignore_ascii_case(given)) {
            return Ok(None);
        }
        return Err(kind.invalid(
            format!("is {given:?}, but {:?} has no such function", payoffs.file),
            advice(given),
        ));
    };
    terms(name, payoffs.compile(name)?, product, model).map(Some)
}

/// The key that each of a function's arguments reads.
pub(super) fn keys(function: &Function) -> Vec<String> {
    function.parameters().iter().map(|parameter| parameter.name.to_lowercase()).collect()
}

/// Refuses the argument at one place of those if something else has its name.
pub(super) fn check_name(
    function: &Function,
    keys: &[String],
    place: usize,
    model: &Terms,
) -> Result<()> {
    let key = &keys[place];
    owner(key, &keys[..place], model).map_or(Ok(()), |owner| {
        let (problem, remedy) = (
            format!("`{key}` is the name of {owner}"),
            format!("rename the argument, say to `my_{key}`"),
        );
        Err(function.refusal(place, &problem, &remedy).into())
    })
}

fn terms(name: &str, function: Arc<Function>, product: &Table, model: &Terms) -> Result<Terms> {
    let keys = keys(&function);
    // A key that is misspelt is better reported as that than as one that is missing.
    let shared = ["kind", PAYOFFS].into_iter().chain(SCRIPT_KEYS.iter().map(|key| key.name));
    let mut known: Vec<&str> = keys.iter().map(String::as_str).collect();
    known.extend(shared.filter(|shared| !keys.iter().any(|key| key == shared)));
    product.whole.table_of(&known)?;

    let (mut own, mut dates) = (Vec::new(), Vec::new());
    for (place, (parameter, key)) in function.parameters().iter().zip(&keys).enumerate() {
        let refusal = |problem: String, remedy: String| {
            Error::from(function.refusal(place, &problem, &remedy))
        };
        check_name(&function, &keys, place, model)?;
        let is_date = DATE_ARGUMENTS.contains(&key.as_str());
        let is_given = product.get(key).is_some()
            || (key == "fixings" && product.get("fixing_times").is_some());
        match (product.get(key), &parameter.default) {
            _ if is_date && is_given => {}
            (Some(field), _) => own.push((key.clone(), argument(field)?)),
            (None, Some(Argument::Real(value))) if is_date && key != "fixings" => {
                dates.push((key, *value))
            }
            (None, _) if key == "start" => {}
            // A parameter must be finite, to be moved.
            (None, Some(Argument::Real(value))) if !is_date && !value.is_finite() => {
                own.push((key.clone(), Argument::None))
            }
            (None, Some(default)) if !is_date => own.push((key.clone(), default.clone())),
            (None, _) => {
                return Err(refusal(
                    format!("the argument `{key}` of `{name}` is missing from the job"),
                    format!("give `{key}` a value in [product]"),
                ));
            }
        }
    }
    let mut terms = Terms::scripted(name, function, &own);
    dates.into_iter().for_each(|(key, value)| _ = terms.set(key, Value::Real(value)));
    Ok(terms)
}

/// What else has the name of an argument, so that a job could not tell the two apart.
fn owner(key: &str, earlier: &[String], model: &Terms) -> Option<&'static str> {
    let is_of_model = model.kind().keys.iter().any(|own| own.name == key) || key == "vol";
    let owners = [
        (
            earlier.iter().any(|other| other == key),
            "another argument, since a job's keys have no letter case",
        ),
        (is_of_model, "a key of the model"),
        (
            ["kind", PAYOFFS, "fixing_times", "underlying"].contains(&key),
            "another key of the product",
        ),
        (RESULT_COLUMNS.contains(&key), "a column of the results"),
    ];
    owners.into_iter().find_map(|(applies, owner)| applies.then_some(owner))
}

fn argument(field: &Field) -> Result<Argument> {
    Ok(match (field.flag(), field.text()) {
        (Ok(flag), _) => Argument::Real(f64::from(u8::from(flag))),
        // A number in quotes is a slip, and as a word it would be unequal to every number.
        (_, Ok(word)) if word.trim().trim_end_matches('%').parse::<f64>().is_ok() => {
            Argument::Real(field.real()?)
        }
        (_, Ok(word)) if word.len() <= MAX_WORD => Argument::Word(word.into()),
        (_, Ok(_)) => {
            return Err(
                field.invalid("is too long", format!("give a word of at most {MAX_WORD} letters"))
            );
        }
        _ if field.is_list() => Argument::List(field.reals()?),
        _ => Argument::Real(field.real()?),
    })
}

//! Draws scripts from the rules in `grammar.txt`.

use std::collections::{BTreeMap, BTreeSet};

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

/// How deep statements may lie in statements, and expressions in expressions.
const STATEMENT_DEPTH: usize = 6;
const EXPRESSION_DEPTH: usize = 3;

struct Form {
    text: String,
    weight: usize,
    is_simple: bool,
}

pub struct Grammar {
    rules: BTreeMap<&'static str, Vec<Form>>,
}

/// A rule, and the text of one of its forms.
pub type Used<'a> = (&'a str, &'a str);

/// The function that a hole is in. Each calls only those before it.
#[derive(Clone, Copy, PartialEq)]
enum Within {
    Inner,
    Outer,
    Payoff,
}

#[derive(Clone, Copy)]
struct Place {
    within: Within,
    statements: usize,
    expressions: usize,
}

struct Drawing<'a, 'r> {
    grammar: &'a Grammar,
    rng: &'r mut ChaCha8Rng,
    used: BTreeSet<Used<'a>>,
}

impl Grammar {
    pub fn read() -> Self {
        let (mut rules, mut name) = (BTreeMap::<_, Vec<Form>>::new(), "");
        let lines = include_str!("grammar.txt").lines();
        for line in lines.filter(|line| !line.is_empty() && !line.starts_with('#')) {
            if line.starts_with('[') {
                name = line.trim_matches(['[', ']']);
                continue;
            }
            let (forms, rest) = (rules.entry(name).or_default(), line.trim_start_matches('|'));
            match (line.len() - rest.len(), forms.last_mut()) {
                (0, Some(form)) => form.text.extend(["\n", &line[3..]]),
                (weight, _) => {
                    let text = rest.trim_start_matches('=').trim_start().into();
                    forms.push(Form { text, weight, is_simple: rest.starts_with('=') });
                }
            }
        }
        Self { rules }
    }

    pub fn forms(&self) -> impl Iterator<Item = Used<'_>> {
        self.rules.iter().flat_map(|(name, forms)| forms.iter().map(|form| (*name, &*form.text)))
    }

    /// A file with a function `payoff`, and the forms that it is made of.
    pub fn draw(&self, rng: &mut ChaCha8Rng) -> (String, BTreeSet<Used<'_>>) {
        let mut drawing = Drawing { grammar: self, rng, used: BTreeSet::new() };
        let place = Place { within: Within::Payoff, statements: 0, expressions: 0 };
        let text = drawing.rule("file", place).unwrap_or_default();
        (text, drawing.used)
    }
}

impl Drawing<'_, '_> {
    /// It is `None` for a name that is no rule's, as after a `<` that compares.
    fn rule(&mut self, name: &str, place: Place) -> Option<String> {
        let body = "<block>\nif <condition>:\n    return <real>\n<statement>\nreturn <real>";
        let helper = |within| Place { within, statements: STATEMENT_DEPTH - 3, ..place };
        Some(match (name, place.within) {
            ("k", _) => self.rng.random_range(0.1..0.9f64).to_string(),
            ("q", _) => self.rng.random_range(0.8..1.25f64).to_string(),
            ("inner", _) => self.fill(body, helper(Within::Inner)),
            ("outer", _) => self.fill(body, helper(Within::Outer)),
            ("return", Within::Payoff) => "return".into(),
            ("return", _) => self.fill("return <real>", place),
            ("call", Within::Inner) => "pass".into(),
            ("call", Within::Outer) => self.fill("z = inner(path, t, <real>, b, g, n=m)", place),
            ("call", Within::Payoff) if self.rng.random_bool(0.5) => {
                self.fill("y = <condition> and inner(path, t, x, a, h, <real>) - a[0]", place)
            }
            ("call", Within::Payoff) => {
                self.fill("x = sum(g) / 9 + outer(path, t, g=g, a=a, x=<real>)", place)
            }
            _ => return self.form(name, place),
        })
    }

    fn form(&mut self, name: &str, place: Place) -> Option<String> {
        let (name, forms) = self.grammar.rules.get_key_value(name)?;
        let Place { statements, expressions, .. } = place;
        let (may_nest, inside) = match *name {
            "block" | "statement" | "turn" => (
                statements < STATEMENT_DEPTH,
                Place { statements: statements + 1, expressions: 0, ..place },
            ),
            "real" | "whole" | "condition" | "triple" | "list" => {
                (expressions < EXPRESSION_DEPTH, Place { expressions: expressions + 1, ..place })
            }
            _ => (true, place),
        };
        let allowed = forms.iter().filter(|form| may_nest || form.is_simple);
        let lots: Vec<&Form> = allowed.flat_map(|form| vec![form; form.weight]).collect();
        let form = lots[self.rng.random_range(0..lots.len())];
        self.used.insert((name, &form.text));
        Some(self.fill(&form.text, inside))
    }

    fn fill(&mut self, form: &str, place: Place) -> String {
        let line = |line: &str| {
            let mut pieces = line.split('<');
            let mut text = pieces.next().unwrap_or_default().to_owned();
            for piece in pieces {
                match piece
                    .split_once('>')
                    .and_then(|(name, rest)| Some((self.rule(name, place)?, rest)))
                {
                    Some((filling, rest)) => text.extend([&filling, rest]),
                    None => text.extend(["<", piece]),
                }
            }
            let margin = &line[..line.len() - line.trim_start().len()];
            text.replace('\n', &format!("\n{margin}"))
        };
        form.lines().map(line).collect::<Vec<_>>().join("\n")
    }
}

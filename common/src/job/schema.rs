//! The job file's JSON Schema, from the tables of keys that its readers use.

use sdmc_numerics::terms::{Key, Kind, MAX_ASSETS, PAYOFFS, Presence, Shape};
use sdmc_numerics::{MODELS, Output, PRODUCTS, QUOTED_MODELS, SCRIPT_KEYS};
use serde_json::{Map, Value, json};

use super::axis::MAX_POINTS;
use super::book::{ASSET_MODELS, MAX_SCENARIOS, RISK_KEYS, SWEEP_KEYS};
use super::keys::{DATABASE, ENTRY, Form, MAX_TILT, METHOD, SUBJECT, Setting};
use super::{Asked, Risk};

/// A schema for editors. It has the names in lower case, and cannot see rules that join several keys.
pub fn json_schema() -> Value {
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "sdmc job",
        "type": "object",
        "if": { "required": ["market"] },
        "then": book(),
        "else": single(),
    })
}

fn book() -> Value {
    let (date, file) = (
        json!({ "description": "A date, such as 2026-12-21, or \"{date}\" for the run's." }),
        form(Form::Text),
    );
    let (number_or_file, files) =
        (json!({ "type": ["number", "string"] }), json!({ "type": ["string", "array"] }));
    let kinds = MODELS.iter().filter(|kind| ASSET_MODELS.contains(&kind.name));
    let keys = kinds.chain(QUOTED_MODELS).flat_map(|kind| kind.keys);
    let keys = keys
        .filter(|key| key.name != "rate")
        .map(|key| (key.name, json!({ "examples": [key.example] })));
    let asset = object(
        keys.chain([("model", json!({ "enum": ASSET_MODELS })), ("holidays", files.clone())]),
        &["spot"],
    );
    let market = [
        ("date", date),
        ("rate", number_or_file.clone()),
        ("correlation", number_or_file),
        ("closes", file.clone()),
        ("holidays", files.clone()),
        ("assets", json!({ "oneOf": [file, { "type": "object", "additionalProperties": asset }] })),
    ];
    let book = [
        ("trades", files.clone()),
        (PAYOFFS, json!({ "type": ["string", "object"] })),
        ("group_by", files),
        ("on_error", json!({ "enum": ["refuse", "skip"] })),
    ];
    let mut sweep = settings(&[SUBJECT, METHOD], Names::Any);
    if let Some(keys) = sweep["properties"].as_object_mut() {
        keys.retain(|key, _| SWEEP_KEYS.contains(&key.as_str()));
    }
    let own = Asked::OF_BOOKS.map(|asked| asked.to_string()).into_iter();
    let own: Vec<String> = own.chain(Risk::OUTPUTS.map(String::from)).collect();
    if let Some(outputs) = sweep["properties"]["outputs"]["items"]["anyOf"].as_array_mut() {
        outputs.push(json!({ "enum": own }));
    }
    if let Some(errors) =
        sweep["properties"]["target_error"]["oneOf"][1]["properties"].as_object_mut()
    {
        let error = errors["price"].clone();
        errors.extend(own.into_iter().map(|name| (name, error.clone())));
    }
    let confidence = json!({ "type": "number", "minimum": 0.5, "exclusiveMaximum": 1 });
    let risk = [
        json!({ "type": "string", "examples": ["historical", "monte-carlo", "stress.csv"] }),
        form(Form::Count(1, MAX_SCENARIOS)),
        form(Form::Count(2, MAX_SCENARIOS)),
        json!({ "oneOf": [confidence, list(confidence.clone())] }),
    ];
    let tables = [
        ("market", object(market, &["date", "rate", "assets"])),
        ("book", object(book, &["trades"])),
        ("database", settings(&[DATABASE], Names::BuiltIn)),
        ("sweep", sweep),
        ("risk", object(RISK_KEYS.into_iter().zip(risk), &["scenarios"])),
    ];
    object(tables, &["market", "book"])
}

fn single() -> Value {
    json!({
        "required": ["model", "product"],
        "additionalProperties": false,
        "properties": {
            "model": kinds(MODELS),
            "product": { "if": { "required": [PAYOFFS] }, "then": script(), "else": kinds(PRODUCTS) },
            "database": settings(&[DATABASE], Names::BuiltIn),
            "sweep": { "type": "object" },
            "compare": { "type": "array" },
        },
        "if": { "properties": { "product": { "required": [PAYOFFS] } } },
        "then": sweep(Names::Any),
        "else": sweep(Names::BuiltIn),
    })
}

/// Which parameters there are. A script's may have any names.
#[derive(Clone, Copy, PartialEq)]
enum Names {
    BuiltIn,
    Any,
}

fn sweep(names: Names) -> Value {
    let (sweep, entry) = (settings(&[SUBJECT, METHOD], names), settings(&[ENTRY, METHOD], names));
    json!({ "properties": { "sweep": sweep, "compare": list(entry) } })
}

/// A product with a file of payoffs, whose function may take any keys.
fn script() -> Value {
    let inline = object([("file", form(Form::Text)), ("text", form(Form::Text))], &["text"]);
    let own =
        [("kind", form(Form::Text)), (PAYOFFS, json!({ "oneOf": [form(Form::Text), inline] }))];
    let mut schema =
        object(SCRIPT_KEYS.iter().map(|key| (key.name, term(key))).chain(own), &["kind"]);
    schema["additionalProperties"] = json!({ "type": ["number", "boolean", "string", "array"] });
    schema
}

fn object(properties: impl IntoIterator<Item = (&'static str, Value)>, required: &[&str]) -> Value {
    let properties: Map<_, _> =
        properties.into_iter().map(|(name, of)| (name.into(), of)).collect();
    json!({ "type": "object", "properties": properties, "required": required, "additionalProperties": false })
}

fn list(items: Value) -> Value {
    json!({ "type": "array", "items": items })
}

fn kinds(kinds: &[Kind]) -> Value {
    let of_kind = |kind: &Kind| {
        let is_required = |key: &&Key| matches!(key.presence, Presence::Required);
        let required = kind.keys.iter().filter(is_required).map(|key| key.name);
        let properties = kind.keys.iter().map(|key| (key.name, term(key)));
        object(
            properties.chain([("kind", json!({ "const": kind.name }))]),
            &required.chain(["kind"]).collect::<Vec<_>>(),
        )
    };
    json!({ "oneOf": kinds.iter().map(of_kind).collect::<Vec<_>>() })
}

fn term(key: &Key) -> Value {
    let within = |low: f64, high: f64| json!({ "type": "number", "minimum": low, "maximum": high });
    let filled = |items: Value| json!({ "type": "array", "items": items, "minItems": 1 });
    let mut schema = match key.shape {
        Shape::Real(low, high) => within(low, high),
        Shape::Curve(low, high) => {
            let until = filled(json!({ "type": "number", "exclusiveMinimum": 0 }));
            let parts = [("until", until), ("values", filled(within(low, high)))];
            json!({ "oneOf": [within(low, high), object(parts, &["until", "values"])] })
        }
        Shape::Each(low, high) => {
            let mut each = filled(within(low, high));
            each["maxItems"] = MAX_ASSETS.into();
            json!({ "oneOf": [within(low, high), each] })
        }
        Shape::Correlation => {
            json!({ "oneOf": [within(-1.0, 1.0), filled(filled(within(-1.0, 1.0)))] })
        }
        Shape::Surface => {
            let row = filled(json!({ "type": "number", "minimum": 0 }));
            let parts = [("times", row.clone()), ("spots", row.clone()), ("vols", filled(row))];
            let parts = parts.into_iter().chain([("implied", form(Form::Flag))]);
            json!({ "oneOf": [form(Form::Text), object(parts, &["times", "spots", "vols"])] })
        }
        Shape::Quotes => form(Form::Text),
        Shape::Dividends => {
            let paying = |size, most| {
                let time = json!({ "type": "number", "exclusiveMinimum": 0 });
                object([("time", time), (size, within(0.0, most))], &["time", size])
            };
            list(json!({ "oneOf": [paying("cash", 1e12), paying("proportion", 1.0)] }))
        }
        Shape::Count(low, high) => form(Form::Count(low, high)),
        Shape::Word(words) => json!({ "enum": words }),
        Shape::Flag => form(Form::Flag),
        Shape::Reals => list(json!({ "type": "number" })),
    };
    match key.presence {
        Presence::Default(value) => schema["default"] = json!(value()),
        Presence::Implied(value) => schema["default"] = json!(value),
        _ => {}
    }
    schema
}

fn settings(tables: &[&[Setting]], names: Names) -> Value {
    let described = |setting: &Setting| {
        let mut schema = form_with(setting.form, names);
        schema["description"] = setting.about.into();
        (setting.name, schema)
    };
    object(tables.iter().copied().flatten().map(described), &[])
}

/// The parameters of the keys that are `wanted`, in any model or product.
fn parameters(wanted: fn(&Key) -> bool) -> Vec<&'static str> {
    let keys = MODELS.iter().chain(PRODUCTS).flat_map(|kind| kind.keys);
    let mut names: Vec<&str> = keys.filter(|key| wanted(key)).filter_map(Key::parameter).collect();
    names.sort_unstable();
    names.dedup();
    names
}

fn parameters_of_each_asset() -> Vec<&'static str> {
    parameters(|key| matches!(key.shape, Shape::Each(..)))
}

/// Matches the name of one asset's own parameter, after `prefix`.
fn asset_pattern(prefix: &str) -> String {
    format!("^{prefix}({})\\.[0-9]+$", parameters_of_each_asset().join("|"))
}

/// A table that gives a `value` to some `names`, and to one asset's own parameters after `prefix`.
/// Without quotes, `spot.0` is the key `0` of a table `spot`.
fn by_name(
    names: impl IntoIterator<Item = String>,
    prefix: &str,
    value: &Value,
    known: Names,
) -> Value {
    let dotted = json!({
        "type": "object",
        "patternProperties": { "^[0-9]+$": value },
        "additionalProperties": false,
        "minProperties": 1,
    });
    let mut properties: Map<_, _> = names.into_iter().map(|name| (name, value.clone())).collect();
    for name in parameters_of_each_asset() {
        properties.insert(format!("{prefix}{name}"), json!({ "oneOf": [value, dotted] }));
    }
    json!({
        "type": "object",
        "properties": properties,
        "patternProperties": { (asset_pattern(prefix)): value },
        "additionalProperties": if known == Names::Any { value.clone() } else { false.into() },
    })
}

fn form(of: Form) -> Value {
    form_with(of, Names::BuiltIn)
}

fn form_with(of: Form, names: Names) -> Value {
    let parameters = parameters(|_| true);
    let by_parameter =
        |schema: Value| by_name(parameters.iter().map(|&name| name.into()), "", &schema, names);
    let named = Output::named();
    let outputs: Vec<Output> =
        named.chain(parameters.iter().map(|name| Output::By(name))).collect();
    let number = json!({ "type": "number" });
    match of {
        Form::Count(low, high) => json!({ "type": "integer", "minimum": low, "maximum": high }),
        Form::Word(words) => json!({ "enum": words() }),
        Form::Flag => json!({ "type": "boolean" }),
        Form::Tilt => {
            let fixed = json!({ "type": "number", "minimum": -MAX_TILT, "maximum": MAX_TILT });
            json!({ "oneOf": [fixed, { "const": "auto" }] })
        }
        Form::Text => json!({ "type": "string" }),
        Form::Texts => list(form(Form::Text)),
        Form::Outputs => {
            let pattern = if names == Names::Any { "^d_".into() } else { asset_pattern("d_") };
            let output =
                json!({ "anyOf": [{ "enum": outputs }, { "type": "string", "pattern": pattern }] });
            json!({ "type": "array", "items": output, "minItems": 1, "uniqueItems": true })
        }
        Form::Target => {
            let error = json!({ "type": "number", "exclusiveMinimum": 0 });
            let each = by_name(outputs.iter().map(Output::to_string), "d_", &error, names);
            json!({ "oneOf": [error, each] })
        }
        Form::Anchors => list(by_parameter(number)),
        Form::Grid => {
            let points = form(Form::Count(1, MAX_POINTS));
            let range = [("from", number.clone()), ("to", number.clone()), ("points", points)];
            let values = json!({ "oneOf": [number, list(number.clone()), object(range, &["from", "to", "points"])] });
            let [scale, shift] =
                ["scale", "shift"].map(|key| object([(key, values.clone())], &[key]));
            by_parameter(json!({ "oneOf": [values, scale, shift] }))
        }
    }
}

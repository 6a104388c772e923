//! The job file's JSON Schema, from the tables of keys that its readers use.

use sdmc_numerics::terms::{Key, Kind, Presence, Shape};
use sdmc_numerics::{MODELS, Output, PRODUCTS};
use serde_json::{Map, Value, json};

use super::axis::MAX_POINTS;
use super::keys::{DATABASE, ENTRY, Form, METHOD, SUBJECT, Setting};

/// A schema for editors. It has the names in lower case, and cannot see rules that join several keys.
pub fn json_schema() -> Value {
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "sdmc job",
        "type": "object",
        "required": ["model", "product"],
        "additionalProperties": false,
        "properties": {
            "model": kinds(MODELS),
            "product": kinds(PRODUCTS),
            "database": settings(&[DATABASE]),
            "sweep": settings(&[SUBJECT, METHOD]),
            "compare": { "type": "array", "items": settings(&[ENTRY, METHOD]) },
        },
    })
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
    let mut schema = match key.shape {
        Shape::Real(low, high) => json!({ "type": "number", "minimum": low, "maximum": high }),
        Shape::Count(low, high) => form(Form::Count(low, high)),
        Shape::Word(words) => json!({ "enum": words }),
        Shape::Flag => form(Form::Flag),
        Shape::Reals => list(json!({ "type": "number" })),
    };
    if let Presence::Default(value) = key.presence {
        schema["default"] = json!(value());
    }
    schema
}

fn settings(tables: &[&[Setting]]) -> Value {
    let described = |setting: &Setting| {
        let mut schema = form(setting.form);
        schema["description"] = setting.about.into();
        (setting.name, schema)
    };
    object(tables.iter().copied().flatten().map(described), &[])
}

fn form(of: Form) -> Value {
    let keys = MODELS.iter().chain(PRODUCTS).flat_map(|kind| kind.keys);
    let mut parameters: Vec<&str> =
        keys.filter(|key| key.is_parameter()).map(|key| key.name).collect();
    parameters.sort_unstable();
    parameters.dedup();
    let by_parameter =
        |schema: Value| object(parameters.iter().map(|&name| (name, schema.clone())), &[]);
    let named = Output::NAMED.into_iter().map(|(_, output)| output);
    let outputs: Vec<Output> =
        named.chain(parameters.iter().map(|name| Output::By(name))).collect();
    let number = json!({ "type": "number" });
    match of {
        Form::Count(low, high) => json!({ "type": "integer", "minimum": low, "maximum": high }),
        Form::Word(words) => json!({ "enum": words() }),
        Form::Flag => json!({ "type": "boolean" }),
        Form::Text => json!({ "type": "string" }),
        Form::Texts => list(form(Form::Text)),
        Form::Outputs => {
            json!({ "type": "array", "items": { "enum": outputs }, "minItems": 1, "uniqueItems": true })
        }
        Form::Target => {
            let error = json!({ "type": "number", "exclusiveMinimum": 0 });
            let each = json!({ "type": "object", "propertyNames": { "enum": outputs }, "additionalProperties": error });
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

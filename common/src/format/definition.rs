//! Turns a manifest's definition back into a job, so that a database can be recomputed from it.

use serde_json::Value;

use super::Manifest;
use crate::job::Source;

impl Manifest {
    /// A job with no sweep that builds this database.
    pub fn source(&self) -> Source {
        let tables = self.definition.as_object().into_iter().flatten();
        let text: String =
            tables.map(|(key, table)| format!("{key} = {}\n", toml(table))).collect();
        Source::new("a manifest", text)
    }
}

/// JSON's numbers, flags and strings are TOML's too. The `toml` crate's writer would refuse a seed
/// above 2^63, which job files may have.
fn toml(value: &Value) -> String {
    match value {
        Value::Array(items) => {
            format!("[{}]", items.iter().map(toml).collect::<Vec<_>>().join(", "))
        }
        Value::Object(fields) => {
            let field = |(key, value)| format!("{key:?} = {}", toml(value));
            format!("{{ {} }}", fields.iter().map(field).collect::<Vec<_>>().join(", "))
        }
        scalar => scalar.to_string(),
    }
}

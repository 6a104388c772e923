//! What is wrong with a model or a product, in words for the user.

/// Why a contract cannot be priced.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    /// The keys that are to blame, the likeliest first.
    pub keys: Vec<&'static str>,
    /// What is wrong.
    pub problem: String,
    /// What would mend it.
    pub remedy: String,
}

impl Fault {
    /// The keys to blame come first.
    pub fn new(
        keys: &[&'static str],
        problem: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Self {
        Self { keys: keys.to_vec(), problem: problem.into(), remedy: remedy.into() }
    }
}

//! The names that the results keep for their own columns.

/// The names that a carried scenario column cannot have.
pub(crate) const RESULT_COLUMNS: [&str; 15] = [
    "point",
    "output",
    "estimate",
    "std_error",
    "sampling_error",
    "database_error",
    "ci_low",
    "ci_high",
    "variance_ratio",
    "estimator",
    "method",
    "samples",
    "warning",
    "bias_estimate",
    "bias_error",
];

//! Job files.

pub const MODEL: &str = "[model]\nkind = \"black-scholes\"\nspot = 50\nvol = 0.2\nrate = 0.05\n";
pub const ASIAN: &str =
    "[product]\nkind = \"asian\"\nside = \"call\"\nstrike = 50\nmaturity = 1\nfixings = 8\n";
pub const ALL_OUTPUTS: &str =
    "outputs = [\"price\", \"delta\", \"gamma\", \"vega\", \"rho\", \"theta\"]\n";

/// An Asian call with these lines in `[database]` and `[sweep]`.
pub fn asian(database: &str, sweep: &str) -> String {
    format!("{MODEL}{ASIAN}[database]\n{database}\n[sweep]\n{sweep}\n")
}

/// A job that is over in a moment, with several chunks, shards and blocks of points.
pub fn small_structured() -> String {
    asian(
        "paths = 20_011\nchunk_paths = 1500",
        "estimator = \"structured\"\noutputs = [\"price\", \"delta\"]\nsamples = 1024\n\
         grid = { vol = { from = 0.1, to = 0.3, points = 21 }, strike = { from = 45, to = 55, points = 13 } }",
    )
}

/// The lines of a TOML table with the same values as a JSON object.
pub fn lines(object: &serde_json::Value) -> String {
    object
        .as_object()
        .into_iter()
        .flatten()
        .map(|(key, value)| format!("{key} = {value}\n"))
        .collect()
}

/// A job whose first task computes for minutes.
pub fn endless() -> String {
    asian("paths = 4_194_304\nchunk_paths = 4_194_304", "estimator = \"structured\"")
        .replace("fixings = 8", "fixings = 20_000")
}

pub const CIR: &str = "[model]\nkind = \"cir-rate\"\nspot = 50\nvol = 0.2\nrate = 0.05\nrate_mean = 0.09\n\
                       rate_reversion = 0.8\nrate_vol = 0.15\ncorrelation = 0.4\nsteps = 6\n";
pub const STOCHASTIC_VOL: &str = "[model]\nkind = \"stochastic-vol\"\nspot = 50\nvol = 0.2\nrate = 0.05\n\
                                  vol_drift = -0.2\nvol_of_vol = 0.5\ncorrelation = -0.6\nsteps = 6\n";

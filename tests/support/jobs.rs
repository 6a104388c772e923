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

/// The lines of a TOML table with the same values as a JSON object. No text in it may have a colon.
pub fn lines(object: &serde_json::Value) -> String {
    let line = |(key, value): (_, &serde_json::Value)| {
        format!("{key} = {}\n", value.to_string().replace(':', " = "))
    };
    object.as_object().into_iter().flatten().map(line).collect()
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
pub const CURVES: &str = "[model]\nkind = \"black-scholes\"\nspot = 50\n\
                          vol = { until = [0.3, 5], values = [0.3, 0.15] }\n\
                          rate = { until = [0.6, 5], values = [-0.01, 0.07] }\n";
pub const HULL_WHITE: &str = "[model]\nkind = \"hull-white-rate\"\nspot = 50\nvol = 0.2\nrate = 0.05\n\
                              rate_mean = 0.02\nrate_reversion = 0.3\nrate_vol = 0.04\ncorrelation = -0.4\n";
/// Feller's condition fails.
pub const HESTON: &str = "[model]\nkind = \"heston\"\nspot = 50\nrate = 0.05\nvariance = 0.04\nvariance_mean = 0.06\n\
                          variance_reversion = 1.5\nvol_of_vol = 0.7\ncorrelation = -0.6\nsteps = 6\n";
pub const ELASTIC: &str = "[model]\nkind = \"local-vol\"\nspot = 50\nvol = 0.2\nrate = 0.05\nelasticity = 0.4\nsteps = 12\n";
pub const SURFACE: &str = "[model]\nkind = \"local-vol\"\nspot = 50\nrate = 0.05\nsteps = 12\nscheme = \"euler\"\n\
                           surface = { times = [0, 1], spots = [35, 50, 70], vols = [[0.35, 0.2, 0.18], [0.3, 0.22, 0.2]] }\n";
/// Its products need an `underlying`.
pub const ASSETS: &str = "[model]\nkind = \"multi-asset\"\nspot = [40, 50, 60]\nvol = [0.3, 0.2, 0.25]\nrate = 0.05\n\
                          correlation = 0.3\n";

pub const MERTON: &str = "[model]\nkind = \"merton\"\nspot = 50\nvol = 0.2\nrate = 0.05\njump_intensity = 0.8\n\
                          jump_mean = -0.1\njump_vol = 0.15\n";

pub const MODELS: [&str; 10] =
    [MODEL, CURVES, CIR, HULL_WHITE, STOCHASTIC_VOL, HESTON, ELASTIC, SURFACE, ASSETS, MERTON];

/// `[product]` from keys with commas between them, on an even basket where there are several assets.
pub fn contract(model: &str, keys: &str) -> String {
    let is_basket =
        model.contains("multi-asset") && !keys.contains("underlying") && !keys.contains("bond");
    let basket = if is_basket { ", underlying = 'basket'" } else { "" };
    format!("product = {{ {keys}{basket} }}\n{model}")
}

/// The value of `payoffs` that holds the tests' own file.
pub fn payoffs() -> String {
    format!("{{ text = {:?} }}", include_str!("../fixtures/payoffs.py"))
}

/// As [`contract`], where `kind` is a function of that file.
pub fn scripted(model: &str, keys: &str) -> String {
    contract(model, keys).replacen("{ ", &format!("{{ payoffs = {}, ", payoffs()), 1)
}

/// `full` on so many paths, up to the keys of `[sweep]` that follow.
pub fn full(paths: u64) -> String {
    format!("[database]\npaths = {paths}\n[sweep]\nestimator = \"full\"\n")
}

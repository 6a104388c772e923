//! One job gives one result, bit for bit.

use rand_chacha::rand_core::{Rng, SeedableRng};
use sdmc_numerics::{Level, PathId, Row};

use crate::support::jobs::{
    ALL_OUTPUTS, ASIAN, ASSETS, CIR, ELASTIC, HESTON, MERTON, MODEL, MODELS, STOCHASTIC_VOL, asian,
    contract, scripted, small_structured,
};
use crate::support::memory::{plan, run};
use crate::support::sandbox::Sandbox;

#[test]
fn at_any_thread_count_and_simd_level() {
    let sweep = format!(
        "{ALL_OUTPUTS}samples = 2048\ngrid = {{ vol = [0.1, 0.15, 0.2, 0.3, 0.6], spot = [40, 47, 50, 52, 60] }}\n"
    );
    let products = [
        ASIAN.to_string(),
        ASIAN.replace("fixings = 8", "average = \"geometric\"\nfixing_times = [0, 0.1, 0.9]"),
        ASIAN.replace("asian", "european").replace("fixings = 8", ""),
        ASIAN.replace("asian", "hindsight"),
        ASIAN.replace("asian", "lookback").replace("strike = 50", ""),
    ];
    let methods = [("sobol", "structured"), ("pseudo", "full")].into_iter().cycle();
    let jobs = products.iter().zip(methods).map(|(product, (sampler, estimator))| {
        format!("{MODEL}{product}[database]\npaths = 20_011\nchunk_paths = 9000\nsampler = {sampler:?}\n[sweep]\nestimator = {estimator:?}\n{sweep}")
    });
    let others = [
        (
            CIR,
            "latin-hypercube",
            "estimator = \"stratified-control\"\npartition = \"adaptive\"\ngreeks = \"likelihood-ratio\"",
        ),
        (
            STOCHASTIC_VOL,
            "antithetic",
            "estimator = \"estimated-controls\"\ncontrols = \"taylor\"\ngreeks = \"pathwise\"",
        ),
    ];
    let others = others.map(|(model, sampler, method)| {
        let sweep = "outputs = [\"price\", \"vega\", \"d_correlation\"]\ntarget_error = 0.3\ngrid = { vol = [0.1, 0.3] }";
        format!("{model}{ASIAN}[database]\npaths = 5003\nsampler = {sampler:?}\n[sweep]\n{method}\n{sweep}")
    });
    jobs.chain(others).chain([small_structured()]).for_each(assert_same_everywhere);
}

#[test]
fn so_do_callable_notes_by_each_method_and_barriers_that_are_searched_for() {
    let note =
        "kind = 'issuer_callable_note', strike = 50, coupon = 0.015, maturity = 1, fixings = 3";
    for (model, method) in [
        (HESTON, "'regression'"),
        (MODEL, "'random-tree'\nbranches = 4"),
        (ASSETS, "'mesh'\nbranches = 40"),
    ] {
        let sweep = format!("outputs = ['price', 'lower_bound', 'delta']\nexercise = {method}");
        assert_same_everywhere(format!(
            "{}[database]\npaths = 3001\n[sweep]\n{sweep}",
            scripted(model, note)
        ));
    }
    let barrier = "kind = 'barrier', side = 'call', knock = 'up-out', strike = 50, barrier = 65, maturity = 1, fixings = 12";
    let sweep = "[database]\npaths = 3001\n[sweep]\nestimator = 'structured'\nsamples = 512\nanchors = [{}]\ngrid.strike = 49";
    assert_same_everywhere(contract(ELASTIC, barrier) + sweep);
}

#[test]
fn under_every_model_with_tilts_halved_steps_and_early_exercise() {
    let put = "side = 'put', strike = 51, maturity = 1";
    let trades = [
        (
            format!(
                "kind = 'barrier', {put}, knock = 'up-out', barrier = 58, monitoring = 'continuous'"
            ),
            "tilt = 'auto'\n[sweep]\noutputs = ['price', 'delta']",
        ),
        (
            format!("kind = 'digital', {put}"),
            "[sweep]\noutputs = ['price', 'gamma', 'vega']\nrichardson = true\nbias_estimate = true",
        ),
        (
            format!("kind = 'bermudan', {put}, fixings = 3"),
            "[sweep]\noutputs = ['price', 'upper_bound']",
        ),
    ];
    for model in MODELS {
        // These three stand for the ways in which a policy sees a model.
        let exercises = [MODEL, HESTON, ASSETS].contains(&model);
        for (product, rest) in &trades[..2 + usize::from(exercises)] {
            assert_same_everywhere(format!(
                "{}[database]\npaths = 2003\n{rest}\nestimator = 'structured'\nsamples = 512\n\
                 anchors = [{{}}]\ngrid = {{ strike = 49 }}",
                contract(model, product)
            ));
        }
    }
}

#[test]
fn lines_survivors_twins_and_steering_give_the_same_bytes_everywhere() {
    let put = "side = 'put', strike = 51, maturity = 1";
    let barrier = format!("kind = 'barrier', {put}, knock = 'down-in', barrier = 40, fixings = 6");
    let free = ELASTIC.replace("steps = 12\n", "");
    for (model, product) in [
        (MODEL, &barrier),
        (HESTON, &barrier),
        (ELASTIC, &barrier),
        (&free, &barrier),
        (HESTON, &format!("kind = 'asian', {put}, fixings = 6")),
        (ELASTIC, &format!("kind = 'digital', {put}")),
    ] {
        let rest = "[database]\npaths = 1003\n[sweep]\noutputs = ['price', 'gamma', 'vega']";
        assert_same_everywhere(contract(model, product) + rest);
    }
}

#[test]
fn dividends_rebates_double_barriers_and_jumps_give_the_same_bytes_everywhere() {
    let cash = "dividends = [{ time = 0.3, cash = 2 }, { time = 0.5, proportion = 0.02 }]\n";
    let barrier = "kind = 'barrier', barrier = 44, knock = 'down-out', rebate = 2";
    let double = "kind = 'double-barrier', lower = 44, upper = 57, knock = 'out'";
    for (model, dividends, product) in [
        (MERTON, "", format!("{barrier}, fixings = 3")),
        (MERTON, "", format!("{double}, fixings = 3")),
        (HESTON, cash, format!("{barrier}, monitoring = 'continuous'")),
        (HESTON, cash, format!("{double}, monitoring = 'continuous'")),
        (MERTON, cash, "kind = 'bermudan', fixings = 3".into()),
    ] {
        let product = format!("{product}, side = 'call', strike = 48, maturity = 1");
        assert_same_everywhere(format!(
            "{}{dividends}[database]\npaths = 2003\n[sweep]\n{ALL_OUTPUTS}estimator = 'structured'\n\
             samples = 512\nanchors = [{{}}]\ngrid = {{ strike = 49 }}",
            contract(model, &product)
        ));
    }
}

#[test]
fn scripts_give_the_same_bytes_everywhere() {
    let note = "kind = 'memory_note', fixings = 5, strike = 50, coupon = 0.02, coupon_barrier = 0.9, \
                trigger = 1.1, knock_in = 0.7";
    let corridor = "kind = 'corridor', side = 'call', strike = 48, lower = 40, upper = 65";
    let variance = "kind = 'realised_variance', fixings = 3";
    for (model, keys) in [(MODEL, note), (ASSETS, note), (HESTON, corridor), (MERTON, variance)] {
        assert_same_everywhere(format!(
            "{}[database]\npaths = 2003\n[sweep]\n{ALL_OUTPUTS}estimator = 'structured'\n\
             samples = 512\nanchors = [{{}}]\ngrid = {{ maturity = [0.9, 1.2], rate = [0, 0.04] }}",
            scripted(model, &format!("{keys}, maturity = 1"))
        ));
    }
}

fn assert_same_everywhere(job: String) {
    let sandbox = Sandbox::new(&job);
    let expected = sandbox.results("--threads 1");
    for level in Level::available() {
        assert!(
            sandbox.results(&format!("--threads 5 --simd {level} --store {level}")) == expected,
            "{level}:\n{job}"
        );
        let contents = |store: &str| {
            sandbox.files(store, "").iter().map(|file| sandbox.read(file)).collect::<Vec<_>>()
        };
        assert!(
            contents(&level.to_string()) == contents("sdmc-store"),
            "the stores differ at {level}:\n{job}"
        );
    }
}

fn draws(sampler: &str, ids: &[u64], level: Level) -> Vec<Row> {
    let job = &plan(
        &asian(&format!("sampler = {sampler:?}\nseed = 0"), "")
            .replace("fixings = 8", "fixings = 20"),
    )
    .unwrap()
    .job;
    let mut rows = vec![Row::default(); 20];
    let ids: Vec<PathId> = ids.iter().copied().map(PathId).collect();
    job.path_source(level).fill(&ids, &mut rows);
    rows
}

/// A stored path id means nothing unless these stay as they are in every release.
#[test]
fn golden_values_pin_the_samplers() {
    let golden = [
        (
            "sobol",
            [
                [0.9058726123601949, -0.039919001146585316],
                [-1.1576885933363366, 0.7305944932958932],
                [-0.6940494822198022, 0.9285148632655917],
            ],
        ),
        (
            "latin-hypercube",
            [
                [-0.671378369810481, -2.675796714281908],
                [-0.2747400863456447, -0.042788914988778654],
                [1.5314410008396717, -0.5529697687263537],
            ],
        ),
        (
            "pseudo",
            [
                [0.3980332056352562, -1.0182007812101532],
                [0.2846636096523371, -0.05338375285488859],
                [2.862890206241118, -0.4507311962038805],
            ],
        ),
    ];
    for level in Level::available() {
        for (sampler, expected) in golden {
            let rows = draws(sampler, &[0, 12_345, 999_999_999_999], level);
            assert_eq!(
                [0, 1, 2].map(|lane| [rows[0].0[lane], rows[19].0[lane]]),
                expected,
                "{sampler}"
            );
        }
    }
}

#[test]
fn pseudo_is_rand_chacha_through_the_normal_quantile() {
    let ids = [0, 77, 1 << 39];
    let rows = draws("pseudo", &ids, Level::best());
    for (lane, id) in ids.into_iter().enumerate() {
        let mut generator = rand_chacha::ChaCha8Rng::seed_from_u64(0);
        generator.set_stream(id);
        for row in &rows {
            let uniform = 0.5 * libm::erfc(-row.0[lane] / std::f64::consts::SQRT_2);
            assert!(
                (uniform * 4_294_967_296.0 - 0.5 - f64::from(generator.next_u32())).abs() < 0.01
            );
        }
    }
}

#[test]
fn an_antithetic_pair_is_a_pseudo_path_and_its_mirror_image() {
    let [pairs, plain] =
        ["antithetic", "pseudo"].map(|sampler| draws(sampler, &[69, 101], Level::best()));
    assert!(pairs.iter().zip(plain).all(|(pair, plain)| pair.0[..2] == [plain.0[0], -plain.0[0]]));
}

#[test]
fn golden_values_pin_the_estimator() {
    let row = &run(&small_structured())[101];
    assert_eq!(
        ["estimate", "sampling_error", "database_error"].map(|column| row.real(column)),
        [0.27150912558890267, 4.266404220630314e-6, 1.0208474228012519e-5]
    );
}

#[test]
fn a_path_is_the_same_in_any_lane_and_any_company() {
    for sampler in ["sobol", "pseudo", "antithetic", "latin-hypercube"] {
        let aligned = draws(sampler, &(6400..6432).collect::<Vec<_>>(), Level::best());
        let scattered = draws(sampler, &[6417, 3, 6400], Level::best());
        assert!(aligned.iter().zip(scattered).all(|(a, b)| (a.0[17], a.0[0]) == (b.0[0], b.0[2])));
    }
}

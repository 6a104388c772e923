//! The columns that hold a grid's shocks.

use sdmc_common::plan::SinglePlan;

use super::{JOB, parse};
use crate::support::sandbox::Sandbox;
use crate::support::tables::{batches, rows};

#[test]
fn every_shock_has_a_column_whether_it_moves_a_row_or_the_nominal_point() {
    let grid = "grid = { vol.shift = [-0.02, 0.02], rate = [0.01], spot.scale = { from = 0.9, to = 1.1, points = 3 } }";
    let sandbox = Sandbox::new(&format!("{JOB}outputs = [\"price\", \"delta\"]\n{grid}"));
    sandbox.write("book.csv", "vol\n0.1\n0.3\n");
    let results = sandbox.results("");
    let schema = batches(results.clone())[0].schema();
    let names: Vec<&str> = schema.fields().iter().map(|field| field.name().as_str()).collect();
    assert!(names.starts_with(&["point", "vol", "rate", "spot", "output"]), "{names:?}");
    assert!(names.ends_with(&["warning", "vol_shift", "spot_scale", "step_error"]), "{names:?}");

    let vols = [(0.08, -0.02), (0.12, 0.02), (0.28, -0.02), (0.32, 0.02)];
    let spots = [(900.0, 0.9), (1000.0, 1.0), (1100.0, 1.1)];
    let expected =
        vols.iter().flat_map(|vol| spots.map(|spot| [[vol.0, vol.1, spot.0, spot.1]; 2]));
    let found = rows(results)
        .into_iter()
        .map(|row| ["vol", "vol_shift", "spot", "spot_scale"].map(|name| row.real(name)));
    assert_eq!(found.collect::<Vec<_>>(), expected.flatten().collect::<Vec<_>>());
}

#[test]
fn a_users_column_keeps_its_name() {
    let sandbox = Sandbox::new(&format!("{JOB}grid = {{ vol.shift = 0.01, spot.scale = 2 }}"));
    sandbox.write("book.csv", "strike,vol_shift,Spot_Scale,spot_scale_\n2000,up,wide,own\n");
    let row = rows(sandbox.results("")).remove(0);
    assert_eq!(
        ["vol_shift", "Spot_Scale", "spot_scale_"].map(|name| row.text(name).unwrap()),
        ["up", "wide", "own"]
    );
    assert_eq!(
        (row.real("vol_shift_"), row.real("spot_scale__"), row.text("warning")),
        (0.01, 2.0, None)
    );
}

#[test]
fn the_same_points_by_another_shock_are_another_sweep() {
    let sweep = |axis| {
        SinglePlan::new(parse(&format!("grid.spot{axis}"), "vol\n0.2").unwrap()).unwrap().sweep
    };
    let [listed, shifted, scaled] = [" = 1100", ".shift = 100", ".scale = 1.1"].map(sweep);
    assert!(listed != shifted && listed != scaled && shifted != scaled);
}

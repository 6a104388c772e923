//! `tune`: the steps, paths and samples with the least root mean square error in a given time.

mod book;
mod forecast;
mod pilot;

use std::time::Instant;

use sdmc_common::job::{Design, Single};
use sdmc_common::plan::Plan;
use sdmc_common::{Error, Result};
use serde_json::json;

use super::trial::{Bench, scratch_folder};
use crate::arguments::Tune;
use crate::signals::Signals;
use crate::text::{self, error, seconds};
use forecast::{Forecast, Outlook};
use pilot::Pilot;

pub async fn tune(arguments: Tune) -> Result<()> {
    arguments.cpu.start()?;
    let start = Instant::now();
    let (source, plan) = arguments.job.read()?;
    let job = match plan {
        Plan::Single(plan) => plan.job.clone(),
        Plan::Book(plan) => return book::tune(&arguments, &plan, start.elapsed()),
    };
    let (level, scratch) = (arguments.cpu.simd, scratch_folder()?);
    let work = async {
        let bench = Bench::new(&scratch.path().display().to_string().parse()?, level).await?;
        Pilot::new(&source, &job, bench).run(arguments.seconds).await
    };
    let forecast = Signals::catch()?.unless_stopped("nothing was written", work).await?;
    let best = forecast.best(arguments.seconds).map_err(too_short)?;
    text::print(&if arguments.json {
        as_json(&job, &forecast, &best)
    } else {
        as_text(&job, &forecast, &best)
    })
}

/// A model without `steps` has a bias only where it is watched continuously, and that is not corrected.
fn is_bias_known(job: &Single, forecast: &Forecast) -> bool {
    forecast.bias.is_some()
        || job.nominal.step_order().is_none()
        || job.sweep.request.corrects_steps
}

fn too_short(least: f64) -> Error {
    Error::input(format!(
        "the smallest run of this job takes about {}\n  help: give more --seconds, or sweep fewer points",
        brief(least)
    ))
}

fn brief(time: f64) -> String {
    if time < 10.0 { format!("{time:.3} s") } else { seconds(time) }
}

fn as_json(job: &Single, forecast: &Forecast, best: &Outlook) -> String {
    let bias = forecast.bias.as_ref();
    let figures = json!({
        "output": job.sweep.request.outputs[0],
        "estimator": job.sweep.estimator.name(),
        "simd": forecast.level.to_string(),
        "steps": bias.map(|_| best.sizes.steps),
        "paths": best.sizes.paths,
        "samples": best.sizes.samples,
        "seconds": best.seconds,
        "bias": is_bias_known(job, forecast).then_some(best.bias),
        "std_error": best.std_error,
        "rmse": best.rmse(),
        "bias_order": bias.map(|bias| bias.order),
        "bias_order_is_measured": bias.map(|bias| bias.is_measured),
        "bias_constant": bias.map(|bias| bias.constant),
        "path_variance": forecast.path_variance,
        "error_order": forecast.convergence,
        "step_seconds": bias.map(|_| forecast.step_seconds()),
    });
    format!("{figures:#}\n")
}

/// The settings, as lines of a job file under comments that say why.
fn as_text(job: &Single, forecast: &Forecast, best: &Outlook) -> String {
    let mut text = format!("# The pilot's figures for {}:\n", job.sweep.request.outputs[0]);
    text += &match &forecast.bias {
        None if !is_bias_known(job, forecast) => {
            "#   bias      not measured: the model has no `steps`\n".into()
        }
        None if job.sweep.request.corrects_steps => {
            "#   bias      corrected, and counted in the error; giving `steps` would turn that off\n".into()
        }
        None => "#   bias      none: the model's steps are exact\n".into(),
        Some(bias) => format!(
            "#   bias      {} / steps^{:.2}{}\n#   cost      {:.1} ns for a step of a path\n",
            error(bias.constant),
            bias.order,
            if bias.is_measured {
                ""
            } else {
                ", by the scheme's own order: too small to measure one"
            },
            1e9 * forecast.step_seconds(),
        ),
    };
    text += &format!(
        "#   variance  {} for a path; the error falls as 1 / paths^{:.2}\n\
         # These should take {}, for a root mean square error of {} (bias {}, std error {}).\n",
        error(forecast.path_variance),
        forecast.convergence,
        brief(best.seconds),
        error(best.rmse()),
        if is_bias_known(job, forecast) { error(best.bias) } else { "left out".into() },
        error(best.std_error),
    );
    if forecast.bias.is_some() {
        text += &format!("\n[model]\nsteps = {}\n", best.sizes.steps);
    }
    text + &format!(
        "\n[database]\npaths = {}\n\n[sweep]\nestimator = \"{}\"\nsamples = {}\n",
        best.sizes.paths,
        job.design().map_or("full", Design::asked_for_as),
        best.sizes.samples
    )
}

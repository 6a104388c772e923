//! The page's layout. `html!` escapes every value that is not markup already.

use maud::{DOCTYPE, Markup, PreEscaped, html};
use sdmc_common::Result;
use sdmc_common::format::Maker;
use sdmc_common::job::Single;
use sdmc_numerics::Level;

use super::digest::Digest;
use super::heat::HeatMap;
use super::profile::Profile;
use super::{order, tables};
use crate::summary::{describe_bound, describe_maker};

const STYLE: &str = include_str!("style.css");

/// At the page's full width. An output's row takes the first heat map only if there is room.
const CHARTS_ACROSS: usize = 4;

/// What every report has around its `body`.
pub fn frame(name: &str, maker: &Maker, body: &Markup) -> Markup {
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                title { (name) " – sdmc report" }
                style { (PreEscaped(STYLE)) }
            }
            body {
                (body)
                footer { "Results by " (maker) }
            }
        }
    }
}

pub fn page(
    name: &str,
    job: &Single,
    digest: &Digest,
    maker: &Maker,
    level: Level,
) -> Result<Markup> {
    let body = html! {
        header { h1 { (name) } (tables::terms(job, digest)) }
        @if let Some(text) = describe_maker(maker) {
            p.warning { b { "Warning: " } (text) "." }
        }
        .pair {
            section {
                (tables::centre(digest))
                @if let Some(bound) = describe_bound(job) { p.note { (bound) } }
                (tables::warnings(digest))
            }
            section { (tables::errors(digest)) }
        }
        @if !digest.varied().is_empty() {
            section { (sweep(digest)?) }
        }
        section { (order::section(job, digest, level)?) }
    };
    Ok(frame(name, maker, &body))
}

fn sweep(digest: &Digest) -> Result<Markup> {
    let profiles: Vec<Profile> =
        digest.varied().into_iter().map(|parameter| Profile::new(digest, parameter)).collect();
    let maps = HeatMap::choose(digest);
    let (main, further) =
        maps.split_at(maps.len().min(usize::from(profiles.len() < CHARTS_ACROSS)));
    Ok(html! {
        h2 { "Across the sweep" }
        p.note {
            span.key.centre {} "marks the point nearest to θ₀. "
            @if profiles.iter().any(|profile| profile.is_line) {
                "A line moves one parameter from there, inside the band of its 95% interval. "
            }
            @if profiles.iter().any(|profile| !profile.is_line) {
                "Loose dots are points from all over the sweep, each with its 95% interval; their other parameters differ. "
            }
            "The lower panels show the interval’s half-width. "
            @for map in main { (map.caption()) }
        }
        @for (place, output) in digest.outputs.iter().enumerate() {
            h3 { (output.name) }
            .charts {
                @for profile in &profiles { figure { (profile.draw(place)?) } }
                @for map in main { figure.map { (map.draw(place)?) } }
            }
        }
        @for (number, map) in (main.len()..).zip(further) {
            details open[number == 0] {
                summary { (map.title()) }
                p.note { (map.caption()) }
                .charts {
                    @for (place, output) in digest.outputs.iter().enumerate() {
                        figure.map { h3 { (output.name) } (map.draw(place)?) }
                    }
                }
            }
        }
    })
}

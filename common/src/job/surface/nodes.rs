//! A surface file's rows, one for each node and in any order, gathered into a table.

use sdmc_numerics::terms::Surface;

use super::implied;
use crate::Result;
use crate::job::scenario::{Sheet, fold, read_numbers, refusal};

const COLUMNS: [&str; 3] = ["time", "spot", "vol"];

/// At four tokens each, this many leave a third of a job's tokens for the rest of it.
const MAX_NODES: usize = 100_000;

/// A full grid, with a row of `vols` for each time.
pub(super) struct Nodes {
    pub times: Vec<f64>,
    pub spots: Vec<f64>,
    pub vols: Vec<Vec<f64>>,
}

struct Node {
    time: f64,
    spot: f64,
    vol: f64,
    row: usize,
}

impl Nodes {
    pub fn read(sheet: &Sheet) -> Result<Self> {
        let origin = &sheet.origin;
        let mut nodes = read_rows(sheet)?;
        nodes.sort_by(|a, b| a.time.total_cmp(&b.time).then(a.spot.total_cmp(&b.spot)));
        let place = |node: &Node| (node.time, node.spot);
        if let Some([first, again]) = nodes.windows(2).find(|two| place(&two[0]) == place(&two[1]))
        {
            let (time, spot, line) = (first.time, first.spot, origin.number(first.row));
            let problem = format!("time {time} and spot {spot} are in row {line} too");
            return Err(refusal(origin.row(again.row), problem, "keep one of the two rows"));
        }

        let mut columns: Vec<&Node> = nodes.iter().collect();
        columns.sort_by(|a, b| a.spot.total_cmp(&b.spot));
        columns.dedup_by_key(|node| node.spot);
        let (mut times, mut vols) = (Vec::new(), Vec::new());
        for slice in nodes.chunk_by(|a, b| a.time == b.time) {
            let is_missing =
                |&at: &usize| slice.get(at).is_none_or(|node| node.spot != columns[at].spot);
            if let Some(at) = (0..columns.len()).find(is_missing) {
                let (of_time, of_spot) = (&slice[0], columns[at]);
                let problem = format!(
                    "there is no vol for time {} (as in row {}) and spot {} (as in row {})",
                    of_time.time,
                    origin.number(of_time.row),
                    of_spot.spot,
                    origin.number(of_spot.row)
                );
                let remedy = "add that row: every time needs a vol at every spot";
                return Err(refusal(&origin.file, problem, remedy));
            }
            times.push(slice[0].time);
            vols.push(slice.iter().map(|node| node.vol).collect::<Vec<_>>());
        }
        let spots: Vec<f64> = columns.iter().map(|node| node.spot).collect();
        // The job's reader checks this too, but cannot name the file.
        Surface::new(times.clone(), spots.clone(), vols.clone())
            .map_err(|fault| refusal(&origin.file, fault.problem, fault.remedy))?;
        Ok(Self { times, spots, vols })
    }
}

fn read_rows(sheet: &Sheet) -> Result<Vec<Node>> {
    let origin = &sheet.origin;
    let places = COLUMNS.into_iter().map(|name| Ok((name, place_of(sheet, name)?)));
    let places: Vec<_> = places.collect::<Result<_>>()?;
    if sheet.rows() > MAX_NODES {
        let problem = format!("it has {} rows, and a surface at most {MAX_NODES}", sheet.rows());
        return Err(refusal(&origin.file, problem, "use fewer times or spots"));
    }
    let (columns, _) = read_numbers(sheet, &places)?;
    for (name, values) in &columns {
        if let Some(row) = values.iter().position(|&value| value < 0.0) {
            let problem = format!("it is {}, but cannot be negative", values[row]);
            let remedy = "give times in years, spots as prices, and vols like 0.2 or 20%";
            return Err(refusal(origin.cell(row, name), problem, remedy));
        }
    }
    let node = |row: usize| {
        let [time, spot, vol] = [0, 1, 2].map(|column| columns[column].1[row]);
        Node { time, spot, vol, row }
    };
    Ok((0..sheet.rows()).map(node).collect())
}

/// All three columns are required, so another cannot be a misspelt one, and is ignored.
fn place_of(sheet: &Sheet, name: &str) -> Result<usize> {
    let mut places = (0..sheet.columns.len()).filter(|&at| fold(&sheet.columns[at].0) == name);
    match (places.next(), places.next()) {
        (Some(place), None) => Ok(place),
        (Some(_), Some(_)) => {
            Err(refusal(sheet.origin.column(name), "the name is given twice", "keep one"))
        }
        // Renaming its columns would make it pass, and price wrongly.
        (None, _) if implied::is_suggested(sheet) => Err(refusal(
            &sheet.origin.file,
            format!("it has no column `{name}`, and looks like a table of implied vols"),
            "a surface holds local vols: convert implied vols by Dupire's formula, and give the result the header `time,spot,vol`",
        )),
        (None, _) => Err(refusal(
            &sheet.origin.file,
            format!("it has no column `{name}`"),
            "give the header `time,spot,vol`, and a row for each pair of a time and a spot",
        )),
    }
}

//! Joins the parts of a folder into one sheet.

use std::sync::Arc;

use arrow_array::{Array, ArrayRef, StringArray, new_null_array};
use arrow_schema::DataType;
use percent_encoding::percent_decode_str;

use super::folder::{Part, path_of};
use super::sheet::{
    MAX_CELL_BYTES, MAX_COLUMNS, Origin, Room, Sheet, check_size, long_cell, no_rows, refusal,
    shown,
};
use crate::Result;

/// Hive's name for the folder of the rows whose value is null.
const NULL_FOLDER: &str = "__HIVE_DEFAULT_PARTITION__";

/// About what a column of one part takes beside its cells.
const COLUMN_BYTES: usize = 512;

pub fn join(folder: &str, parts: &[Part], room: Room) -> Result<Sheet> {
    let (mut sheets, mut origin) = (Vec::<Sheet>::new(), Origin::new(folder));
    let (mut rows, mut size) = (0, 0);
    for (within, bytes) in parts {
        let file = path_of(folder, within);
        let mut sheet = Sheet::read_file(&file, bytes, room)?;
        if sheet.rows() == 0 {
            continue;
        }
        let keys = keys(within);
        origin.parts.push((rows, file));
        rows += sheet.rows();
        check_size(folder, rows as u64, sheet.columns.len() + keys.len(), room)?;
        let stored = sheet.columns.iter().map(|(_, cells)| cells.to_data().get_slice_memory_size());
        size +=
            stored.sum::<Result<usize, _>>()? + COLUMN_BYTES * (sheet.columns.len() + keys.len());
        for (key, value) in keys {
            let length = value.as_ref().map_or(0, String::len);
            if length > MAX_CELL_BYTES {
                return Err(long_cell(sheet.origin.column(&key)));
            }
            size += length * sheet.rows();
            room.check_bytes(folder, size as u64)?;
            let cells: StringArray = std::iter::repeat_n(value.as_deref(), sheet.rows()).collect();
            sheet.restore(&key, Arc::new(cells));
        }
        room.check_bytes(folder, size as u64)?;
        if let Some(first) = sheets.first() {
            align(&mut sheet, first)?;
        }
        origin.lines.extend(&sheet.origin.lines);
        sheets.push(sheet);
    }
    let first = sheets.first().ok_or_else(|| no_rows(folder))?;
    let column =
        |(place, (name, _)): (usize, &(String, _))| Ok((name.clone(), stack(&sheets, place)?));
    Ok(Sheet {
        columns: first.columns.iter().enumerate().map(column).collect::<Result<_>>()?,
        restored: first.restored.clone(),
        title: first.title.clone(),
        presumes_point: sheets.iter().all(|sheet| sheet.presumes_point),
        origin,
    })
}

/// The columns that a part's folders give it, as in `desk=London/part-0.parquet`, the innermost first.
fn keys(within: &str) -> Vec<(String, Option<String>)> {
    let decoded = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let pairs = within.rsplit('/').skip(1).filter_map(|folder| folder.split_once('='));
    let key = |(key, value)| (decoded(key), (value != NULL_FOLDER).then(|| decoded(value)));
    pairs.take(MAX_COLUMNS).map(key).collect()
}

/// Puts a part's columns in the order of the first part's.
fn align(sheet: &mut Sheet, first: &Sheet) -> Result<()> {
    let differs = |problem: String| {
        let remedy = "give all parts the same columns, and move other files out of the folder";
        Err(refusal(&sheet.origin.file, problem, remedy))
    };
    let other = &first.origin.file;
    if sheet.is_delimited() != first.is_delimited() {
        return differs(format!("it has another format than {other}"));
    }
    for (place, (name, _)) in first.columns.iter().enumerate() {
        match sheet.columns.iter().skip(place).position(|(found, _)| found == name) {
            Some(offset) => sheet.columns[place..=place + offset].rotate_right(1),
            None => return differs(format!("it lacks the column `{}` of {other}", shown(name))),
        }
    }
    match sheet.columns.get(first.columns.len()) {
        Some((name, _)) => differs(format!("it has a column `{}` that {other} lacks", shown(name))),
        None => Ok(()),
    }
}

/// One column of all parts. A part in which it is empty may give it any type.
fn stack(sheets: &[Sheet], place: usize) -> Result<ArrayRef> {
    let kind_in = |sheet: &Sheet| sheet.columns[place].1.data_type().clone();
    let is_filled = |sheet: &Sheet| sheet.columns[place].1.null_count() < sheet.rows();
    // Of times, the coarsest unit has the range of all.
    let unit = |sheet: &&Sheet| match kind_in(sheet) {
        DataType::Timestamp(unit, _) => Some(unit),
        _ => None,
    };
    let model =
        sheets.iter().filter(|sheet| is_filled(sheet)).min_by_key(unit).unwrap_or(&sheets[0]);
    let kind = kind_in(model);
    let piece = |sheet: &Sheet| {
        let (name, cells) = &sheet.columns[place];
        match (cells.data_type(), &kind) {
            (found, _) if *found == kind => Some(cells.clone()),
            _ if !is_filled(sheet) => Some(new_null_array(&kind, cells.len())),
            (DataType::Timestamp(_, found), DataType::Timestamp(_, zone)) if found == zone => {
                super::times::exactly(cells, &kind)
            }
            _ => None,
        }
        .ok_or_else(|| {
            let problem = format!(
                "it is of type {}, but of {kind} in {}",
                cells.data_type(),
                model.origin.file
            );
            refusal(sheet.origin.column(name), problem, "write all parts with the same types")
        })
    };
    let pieces: Vec<ArrayRef> = sheets.iter().map(piece).collect::<Result<_>>()?;
    let pieces: Vec<&dyn Array> = pieces.iter().map(AsRef::as_ref).collect();
    Ok(arrow_select::concat::concat(&pieces)?)
}

//! A hash of what a scenario file says, whatever its format or encoding.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use xxhash_rust::xxh3::Xxh3;

pub fn of(parameters: &[(&str, Vec<f64>)], carried: &[(String, ArrayRef)]) -> u128 {
    let mut digest = Digest(Xxh3::new());
    for (name, values) in parameters {
        digest.add(Some(name.as_bytes()));
        values.iter().for_each(|value| digest.0.update(&value.to_le_bytes()));
    }
    for (name, cells) in carried {
        digest.add(Some(name.as_bytes()));
        digest.add(Some(cells.data_type().to_string().as_bytes()));
        digest.add_cells(cells);
    }
    digest.0.digest128()
}

struct Digest(Xxh3);

impl Digest {
    /// Lengths keep `ab`, `c` apart from `a`, `bc`, and a null from an empty text.
    fn add(&mut self, cell: Option<&[u8]>) {
        self.0.update(&cell.map_or(u32::MAX, |bytes| bytes.len() as u32).to_le_bytes());
        self.0.update(cell.unwrap_or_default());
    }

    /// A sheet's columns hold text, flags, or values of a fixed width.
    fn add_cells(&mut self, cells: &dyn Array) {
        if let Some(texts) = cells.as_string_opt::<i32>() {
            texts.iter().for_each(|text| self.add(text.map(str::as_bytes)));
        } else if let Some(flags) = cells.as_boolean_opt() {
            flags.iter().for_each(|flag| self.0.update(&[flag.map_or(2, u8::from)]));
        } else if let Some(width) = cells.data_type().primitive_width() {
            let data = cells.to_data();
            let values = data.buffers()[0].chunks(width).skip(data.offset()).take(cells.len());
            for (row, value) in values.enumerate() {
                self.add(cells.is_valid(row).then_some(value));
            }
        }
    }
}

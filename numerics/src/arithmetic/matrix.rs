//! Dense matrices and their product.
//!
//! Written by hand because linear algebra crates choose kernels, and so the order of their sums, by
//! CPU. Here each entry is one chain of fused multiply-adds in the order of the inner index.

use std::ops::{Index, IndexMut};
use std::slice::ChunksExactMut;

use super::simd::{Kernel, Level, Pack, Vector};

/// Rows are padded with zeros to a multiple of the widest pack.
const PADDING: usize = 16;

/// Row-major; indexing gives a row.
#[derive(Clone, Debug)]
pub(crate) struct Matrix {
    rows: usize,
    columns: usize,
    stride: usize,
    values: Vec<f64>,
}

impl Matrix {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        let stride = columns.next_multiple_of(PADDING);
        Self { rows, columns, stride, values: vec![0.0; rows * stride] }
    }

    /// Short rows end in zeros.
    pub fn of_rows(rows: &[Vec<f64>], columns: usize) -> Self {
        let mut matrix = Self::zeros(rows.len(), columns);
        rows.iter()
            .enumerate()
            .for_each(|(place, row)| matrix[place][..row.len()].copy_from_slice(row));
        matrix
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    /// A row with its padding, for a kernel that takes whole packs and leaves zeros as they are.
    #[inline(always)]
    pub fn padded(&mut self, row: usize) -> &mut [f64] {
        &mut self.values[row * self.stride..][..self.stride]
    }

    /// The same for each row from `first` on. It must have a column.
    #[inline(always)]
    pub fn padded_rows(&mut self, first: usize) -> ChunksExactMut<'_, f64> {
        self.values[first * self.stride..].chunks_exact_mut(self.stride)
    }

    /// `self += factor · left · right`, where `factor` is ±1.
    pub fn add_product(&mut self, factor: f64, left: &Self, right: &Self, level: Level) {
        level.dispatch(Product { sum: self, factor, left, steps: (left.stride, 1), right });
    }

    pub fn times(&self, right: &Self, level: Level) -> Self {
        let mut product = Self::zeros(self.rows, right.columns);
        product.add_product(1.0, self, right, level);
        product
    }

    /// `selfᵀ · right`.
    pub fn transposed_times(&self, right: &Self, level: Level) -> Self {
        let mut sum = Self::zeros(self.columns, right.columns);
        sum.add_transposed_product(self, right, level);
        sum
    }

    /// `self += leftᵀ · right`.
    pub fn add_transposed_product(&mut self, left: &Self, right: &Self, level: Level) {
        level.dispatch(Product { sum: self, factor: 1.0, left, steps: (1, left.stride), right });
    }

    /// The matrix of the listed columns.
    pub fn select(&self, columns: &[usize]) -> Self {
        let mut selected = Self::zeros(self.rows, columns.len());
        for row in 0..self.rows {
            for (value, &column) in selected[row].iter_mut().zip(columns) {
                *value = self[row][column];
            }
        }
        selected
    }
}

impl Index<usize> for Matrix {
    type Output = [f64];

    #[inline]
    fn index(&self, row: usize) -> &[f64] {
        &self.values[row * self.stride..][..self.columns]
    }
}

impl IndexMut<usize> for Matrix {
    #[inline]
    fn index_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.values[row * self.stride..][..self.columns]
    }
}

/// `target += factor · source`.
#[inline]
pub(crate) fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target += factor * source);
}

#[inline]
pub(crate) fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| a * b).sum()
}

struct Product<'a> {
    sum: &'a mut Matrix,
    factor: f64,
    left: &'a Matrix,
    /// How far apart the left operand's entries are along the outer and the inner index.
    steps: (usize, usize),
    right: &'a Matrix,
}

impl Kernel for Product<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        /// Rows of the sum held in registers, and rows of `right` held in cache.
        const HEIGHT: usize = 4;
        const DEPTH: usize = 192;
        let Self { sum, factor, left, steps, right } = self;
        let stride = right.stride;
        if stride == 0 {
            return;
        }
        let mut strip = [[0.0; HEIGHT]; DEPTH];
        for (block, right_rows) in right.values.chunks(DEPTH * stride).enumerate() {
            let strip = &mut strip[..right_rows.len() / stride];
            for (band, sum_rows) in sum.values.chunks_mut(HEIGHT * stride).enumerate() {
                let height = sum_rows.len() / stride;
                for row in 0..height {
                    let start = (band * HEIGHT + row) * steps.0 + block * DEPTH * steps.1;
                    for (inner, entries) in strip.iter_mut().enumerate() {
                        entries[row] = factor * left.values[start + inner * steps.1];
                    }
                }
                for column in (0..stride).step_by(Pack::<V>::WIDTH) {
                    let mut sums = [zero; HEIGHT];
                    for (row, sum) in sums.iter_mut().enumerate() {
                        *sum = zero.read(&sum_rows[row.min(height - 1) * stride + column..]);
                    }
                    for (entries, right_row) in strip.iter().zip(right_rows.chunks_exact(stride)) {
                        let values = zero.read(&right_row[column..]);
                        for row in 0..HEIGHT {
                            sums[row] = values.fused(zero.splat(entries[row]), sums[row]);
                        }
                    }
                    for (row, sum) in sums.iter().enumerate() {
                        if row < height {
                            sum.write(&mut sum_rows[row * stride + column..]);
                        }
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filled(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> usize) -> Matrix {
        let mut matrix = Matrix::zeros(rows, columns);
        (0..rows).for_each(|i| (0..columns).for_each(|j| matrix[i][j] = entry(i, j) as f64));
        matrix
    }

    #[test]
    fn products_of_ragged_sizes_equal_the_definition() {
        let (a, b) = (|i, k| (i * 7 + k * 3) % 11, |k, j| (k * 5 + j) % 13);
        let expected = filled(7, 19, |i, j| (0..401).map(|k| a(i, k) * b(k, j)).sum());
        let right = filled(401, 19, b);
        for level in Level::available() {
            assert_eq!(filled(7, 401, a).times(&right, level).values, expected.values);
            assert_eq!(
                filled(401, 7, |k, i| a(i, k)).transposed_times(&right, level).values,
                expected.values
            );
        }
    }
}

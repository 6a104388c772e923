//! The normal equations of a spline's fit: the sums over the paths of each term times each other, and times the cash.

use super::spline::{BLOCK_TILES, Block, Spline};
use super::survey::Sample;
use crate::arithmetic::{Kernel, Level, Matrix, Pack, Row, TILE, Vector};

/// A sum is kept in as many parts as the widest pack has lanes, so that its bits are the same at every width.
const PARTS: usize = 16;

/// So many terms are multiplied by so many others at once, which fills the registers.
const LEFT: usize = 3;
const RIGHT: usize = 2;

impl Sample<'_> {
    /// Hands over the `width` terms and then the cash, all as of the turn, for a few tiles at a time. A path that does not belong
    /// has zeros, and so have a few more terms.
    fn for_each_block(
        &self,
        spline: &Spline,
        width: usize,
        level: Level,
        mut take: impl FnMut(&[Block]),
    ) {
        let mut terms = vec![Block::default(); (width + 1).next_multiple_of(LEFT) + RIGHT - 1];
        let mut tiles = self.paths.chunk_by(|a, b| a / TILE == b / TILE).peekable();
        while tiles.peek().is_some() {
            for place in 0..BLOCK_TILES {
                let Some(paths) = tiles.next() else {
                    terms.iter_mut().for_each(|term| term[place] = Row::default());
                    continue;
                };
                let (tile, mut belongs) = (paths[0] / TILE, Row::default());
                paths.iter().for_each(|path| belongs.0[path % TILE] = 1.0);
                let (now, next) = (&self.now[tile], &self.next[tile]);
                let undo = Row(std::array::from_fn(|lane| belongs.0[lane] / now.discount.0[lane]));
                let undone =
                    |row: &Row| Row(std::array::from_fn(|lane| row.0[lane] * undo.0[lane]));
                spline.expand(
                    level,
                    now,
                    &[belongs, undone(&next.gain), undone(&next.bend)],
                    (&mut terms, place),
                );
                terms[width][place] = undone(&self.cash[tile]);
            }
            take(&terms);
        }
    }

    pub fn products(&self, spline: &Spline, width: usize, level: Level) -> Matrix {
        let size = (width + 1).next_multiple_of(LEFT) + RIGHT - 1;
        let mut sums = vec![[0.0; PARTS]; size * size];
        self.for_each_block(spline, width, level, |terms| {
            level.dispatch(Multiplying { terms, sums: &mut sums })
        });
        let mut products = Matrix::zeros(width + 1, width + 1);
        for row in 0..=width {
            for column in 0..=row {
                let sum = sums[row * size + column].iter().sum();
                (products[row][column], products[column][row]) = (sum, sum);
            }
        }
        products
    }

    /// The same in the order of the paths, which takes several times as long. A database's bits rest on that order.
    pub fn frozen_products(&self, spline: &Spline, width: usize, level: Level) -> Matrix {
        let (mut products, mut block) =
            (Matrix::zeros(width + 1, width + 1), Matrix::zeros(BLOCK_TILES * TILE, width + 1));
        self.for_each_block(spline, width, level, |terms| {
            for path in 0..block.rows() {
                block[path]
                    .iter_mut()
                    .zip(terms)
                    .for_each(|(entry, term)| *entry = term[path / TILE].0[path % TILE]);
            }
            products.add_transposed_product(&block, &block, level);
        });
        products
    }
}

/// Adds a block's products on and below the diagonal, and a few above.
struct Multiplying<'a> {
    terms: &'a [Block],
    sums: &'a mut [[f64; PARTS]],
}

impl Kernel for Multiplying<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let (Self { terms, sums }, packs) = (self, PARTS / Pack::<V>::WIDTH);
        let (lefts, rights) = (terms.as_chunks::<LEFT>().0, terms.as_chunks::<RIGHT>().0);
        for (band, left) in lefts.iter().enumerate() {
            for (pair, right) in rights.iter().enumerate().take(((band + 1) * LEFT).div_ceil(RIGHT))
            {
                for pack in 0..packs {
                    let mut own = [[zero; RIGHT]; LEFT];
                    for tile in 0..BLOCK_TILES {
                        for half in 0..TILE / PARTS {
                            let part = half * packs + pack;
                            for row in 0..LEFT {
                                let factor = zero.load(&left[row][tile], part);
                                for column in 0..RIGHT {
                                    own[row][column] = factor.fused(
                                        zero.load(&right[column][tile], part),
                                        own[row][column],
                                    );
                                }
                            }
                        }
                    }
                    for (row, own) in own.iter().enumerate() {
                        let first = (band * LEFT + row) * terms.len() + pair * RIGHT;
                        for (&own, sum) in own.iter().zip(&mut sums[first..]) {
                            let sum = &mut sum[pack * Pack::<V>::WIDTH..];
                            (zero.read(sum) + own).write(sum);
                        }
                    }
                }
            }
        }
    }
}

//! A graph as a list of instructions on rows of paths, which reuses its rows so that they stay in the cache.
//!
//! What is the same on all paths is computed once for each point, as plain numbers. What no argument and
//! no price of today changes comes first, so that the points which share a walk share that too.

use std::ops::Range;

use crate::graph::{Datum, Graph, Input, Node, Op, Operation};

/// One step on a tile of paths.
#[derive(Clone, Copy, Debug)]
pub enum Instruction {
    /// Fills a row with one of the tape's [numbers](Tape::numbers).
    Fill {
        /// The row.
        to: u32,
        /// The number's place.
        number: u32,
    },
    /// Writes the result of an operation on some rows, of which `to` may be one.
    Apply {
        /// What is computed.
        operation: Operation,
        /// The row of the result.
        to: u32,
        /// The rows of the operands. Those that it does not take are 0.
        from: [u32; 3],
    },
}

/// The instructions for some values.
#[derive(Debug)]
#[non_exhaustive]
pub struct Tape {
    /// What the first rows must hold. No instruction writes to them.
    pub inputs: Vec<Input>,
    /// To run once for the points of a walk, with any one's numbers.
    pub shared: Vec<Instruction>,
    /// To run after that for each point.
    pub own: Vec<Instruction>,
    /// The rows that then hold the values.
    pub outputs: Vec<usize>,
    /// How many rows it needs.
    pub rows: usize,
    /// What is the same on all paths, in order. Operands are places in this list.
    fixed: Vec<Fixed>,
}

/// Some of a tape's own instructions, and the rows that hold their results until the next are run.
pub(crate) type Stage = (Range<usize>, Vec<usize>);

#[derive(Debug)]
enum Fixed {
    Constant(f64),
    Input(Input),
    Apply(Operation, [usize; 3]),
}

#[derive(Clone, Copy, Default)]
struct Use {
    is_row: bool,
    is_own: bool,
    /// Its place among the numbers, and its row while it has one.
    number: usize,
    row: Option<usize>,
    /// The instructions that are still to read it.
    readers: usize,
}

/// Hands out rows.
#[derive(Default)]
struct Rows {
    count: usize,
    free: Vec<usize>,
}

impl Rows {
    fn take(&mut self) -> usize {
        self.free.pop().unwrap_or_else(|| {
            self.count += 1;
            self.count - 1
        })
    }
}

impl Tape {
    /// A tape with its inputs and numbers, how each node is used, and the nodes that instructions must compute.
    fn sort_out(graph: &Graph, roots: &[Node], has_fixed_law: bool) -> (Self, Vec<Use>, Vec<Node>) {
        let mut tape = Self {
            inputs: Vec::new(),
            shared: Vec::new(),
            own: Vec::new(),
            outputs: Vec::new(),
            rows: 0,
            fixed: Vec::new(),
        };
        let (mut uses, mut computed) = (vec![Use::default(); graph.len()], Vec::new());
        for node in graph.needed(roots, |_| false) {
            let of = |operand: &Node| uses[operand.place()];
            let mut this = Use {
                is_row: graph.operands(node).iter().any(|operand| of(operand).is_row),
                is_own: graph.operands(node).iter().any(|operand| of(operand).is_own),
                number: tape.fixed.len(),
                ..Use::default()
            };
            match graph.op(node) {
                Op::Constant(bits) => tape.fixed.push(Fixed::Constant(f64::from_bits(bits))),
                Op::Input(input @ (Input::Datum(datum) | Input::Slope(_, datum)))
                    if datum.date().is_some() =>
                {
                    this.is_row = !(has_fixed_law
                        && matches!(
                            datum,
                            Datum::Discount(_) | Datum::Deviation(_) | Datum::WholeDeviation(_)
                        ));
                    this.row = this.is_row.then_some(tape.inputs.len());
                    if this.is_row {
                        tape.inputs.push(input)
                    } else {
                        tape.fixed.push(Fixed::Input(input))
                    }
                }
                Op::Input(input) => {
                    this.is_own = true;
                    tape.fixed.push(Fixed::Input(input));
                }
                Op::Apply(..) if this.is_row => computed.push(node),
                Op::Apply(operation, operands) => {
                    tape.fixed
                        .push(Fixed::Apply(operation, operands.map(|operand| of(&operand).number)));
                }
            }
            uses[node.place()] = this;
        }
        let read = computed.iter().flat_map(|&node| graph.operands(node));
        read.chain(roots).for_each(|node| uses[node.place()].readers += 1);
        (tape, uses, computed)
    }

    /// With `has_fixed_law`, the discounts and deviations are the same on all paths.
    pub(crate) fn new(graph: &Graph, roots: &[Node], has_fixed_law: bool) -> Self {
        let (mut tape, mut uses, mut computed) = Self::sort_out(graph, roots, has_fixed_law);
        // Date by date, a value's derivatives follow it, and its row is soon free again.
        computed.sort_by_key(|&node| graph.facts(node).dates.map(|(_, last)| last));
        let (own, shared): (Vec<Node>, Vec<Node>) =
            computed.iter().partition(|node| uses[node.place()].is_own);
        let mut rows = Rows { count: tape.inputs.len(), free: Vec::new() };
        tape.shared = schedule(graph, &shared, &mut uses, &mut rows, false);
        // Each point fills its own rows with numbers, and must leave the shared rows for the next.
        uses.iter_mut().filter(|one| !one.is_row).for_each(|one| rows.free.extend(one.row.take()));
        tape.own = schedule(graph, &own, &mut uses, &mut rows, true);
        let output = |root: &Node| row_of(&mut uses[root.place()], &mut rows, &mut tape.own);
        tape.outputs = roots.iter().map(output).collect();
        Self { rows: rows.count, ..tape }
    }

    /// A tape for one point, which is run a stage at a time.
    pub(crate) fn in_stages(
        graph: &Graph,
        stages: &[Vec<Node>],
        has_fixed_law: bool,
    ) -> (Self, Vec<Stage>) {
        let (mut tape, mut uses, _) = Self::sort_out(graph, &stages.concat(), has_fixed_law);
        uses.iter_mut().for_each(|one| one.is_own = true);
        let mut is_done: Vec<bool> = uses.iter().map(|one| !one.is_row).collect();
        let mut rows = Rows { count: tape.inputs.len(), free: Vec::new() };
        let stage = |roots: &Vec<Node>| {
            let (nodes, first) =
                (graph.needed(roots, |node| is_done[node.place()]), tape.own.len());
            nodes.iter().for_each(|node| is_done[node.place()] = true);
            tape.own.extend(schedule(graph, &nodes, &mut uses, &mut rows, true));
            let output = |root: &Node| row_of(&mut uses[root.place()], &mut rows, &mut tape.own);
            let outputs = roots.iter().map(output).collect();
            roots.iter().for_each(|&root| release(graph, root, &mut uses, &mut rows, true));
            (first..tape.own.len(), outputs)
        };
        let stages = stages.iter().map(stage).collect();
        (Self { rows: rows.count, ..tape }, stages)
    }

    /// The numbers of one point, from the inputs that are the same on all its paths.
    pub fn numbers(&self, inputs: impl Fn(Input) -> f64) -> Vec<f64> {
        let mut numbers: Vec<f64> = Vec::with_capacity(self.fixed.len());
        for fixed in &self.fixed {
            numbers.push(match *fixed {
                Fixed::Constant(value) => value,
                Fixed::Input(input) => inputs(input),
                Fixed::Apply(operation, operands) => {
                    operation.of(operands.map(|place| numbers[place]))
                }
            });
        }
        numbers
    }
}

/// A number gets its row when it is first read.
fn row_of(value: &mut Use, rows: &mut Rows, instructions: &mut Vec<Instruction>) -> usize {
    *value.row.get_or_insert_with(|| {
        let to = rows.take();
        instructions.push(Instruction::Fill { to: to as u32, number: value.number as u32 });
        to
    })
}

/// Counts one reading of a value, and frees its row after the last.
fn release(graph: &Graph, node: Node, uses: &mut [Use], rows: &mut Rows, is_own: bool) {
    let value = &mut uses[node.place()];
    value.readers -= 1;
    let is_kept = value.is_row && (value.is_own != is_own || graph.operands(node).is_empty());
    rows.free.extend(value.row.take_if(|_| value.readers == 0 && !is_kept));
}

fn schedule(
    graph: &Graph,
    nodes: &[Node],
    uses: &mut [Use],
    rows: &mut Rows,
    is_own: bool,
) -> Vec<Instruction> {
    let mut instructions = Vec::new();
    for &node in nodes {
        let Op::Apply(operation, _) = graph.op(node) else { continue };
        let mut from = [0; 3];
        for (row, operand) in from.iter_mut().zip(graph.operands(node)) {
            *row = row_of(&mut uses[operand.place()], rows, &mut instructions);
        }
        graph
            .operands(node)
            .iter()
            .for_each(|&operand| release(graph, operand, uses, rows, is_own));
        let to = rows.take();
        uses[node.place()].row = Some(to);
        instructions.push(Instruction::Apply {
            operation,
            to: to as u32,
            from: from.map(|row| row as u32),
        });
    }
    instructions
}

//! The methods for a right to exercise, and their sizes.

use serde::Serialize;

use super::output::Output;
use super::request::Request;
use crate::exercise::{Lean, MOST_MESH_NODES};
use crate::pricer::{Point, Reading};
use crate::sampler::REPLICATES;
use crate::terms::Fault;

/// The most leaves of a point's trees together: by default, and at all.
const LEAVES: (f64, f64) = (1.1e9, 1e11);

/// The same for the pairs of nodes that its meshes weigh.
const PAIRS: (f64, f64) = (1e10, 2e12);

/// The most of each for one path, by default.
const USUAL_LEAVES: f64 = 2048.0;
const USUAL_PAIRS: f64 = 16_384.0;

/// The default sizes of a tree and of a mesh are within these.
const USUAL_BRANCHES: (u32, u32) = (2, 32);
const USUAL_NODES: (u32, u32) = (32, 1024);

/// About how many nanoseconds a pair takes, and a leaf beside its draws.
const PAIR_TIME: f64 = 1.0;
const LEAF_TIME: f64 = 35.0;

/// How a right to exercise is valued.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, strum::EnumIter, strum::IntoStaticStr,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Exercise {
    /// By a fitted policy, and the dual bound on what it loses.
    #[default]
    Regression,
    /// By random trees.
    RandomTree,
    /// By stochastic meshes.
    Mesh,
}

impl Exercise {
    pub(super) fn is_regression(&self) -> bool {
        *self == Self::Regression
    }
}

/// How many outer paths a dual bound takes.
#[derive(Clone, Copy, Debug)]
pub struct OuterPaths {
    /// At least this many times the usual number. With none, the bound is the policy's value.
    pub multiple: u64,
    /// It takes more while the error of its distance from that value is above this.
    pub error: Option<f64>,
}

impl Default for OuterPaths {
    fn default() -> Self {
        Self { multiple: 1, error: None }
    }
}

impl Point {
    /// Whether an output is a bound that a policy's value is not.
    pub fn has_dual_in(&self, output: Output) -> bool {
        matches!(
            (output, self.lean()),
            (Output::UpperBound, Some(Lean::Low)) | (Output::LowerBound, Some(Lean::High))
        )
    }

    fn count_turns(&self) -> [usize; 2] {
        self.policy.as_ref().map_or([0; 2], |policy| policy.count_turns())
    }
}

impl Request {
    /// The reading of an output at a point that can be exercised, if the job wants a tree or a mesh. A mesh's own value is no
    /// function of a path, so there this is its policy's.
    pub(crate) fn branched(&self, point: &Point, output: Output) -> Option<Reading> {
        let branches = self.branches.filter(|_| point.is_exercisable())?;
        match self.exercise {
            Exercise::Regression => None,
            Exercise::RandomTree => {
                Some(Reading::Tree { branches, foresees: point.has_dual_in(output) })
            }
            Exercise::Mesh => Some(Reading::Meshed(branches)),
        }
    }

    /// The nodes of the meshes whose mean value an output is, if it is that.
    pub(crate) fn meshes_of(&self, point: &Point, output: Output) -> Option<u32> {
        self.branches.filter(|_| self.exercise == Exercise::Mesh && point.has_dual_in(output))
    }

    /// For each path: a tree's leaves, or a mesh's pairs.
    fn size(&self, point: &Point, branches: u32) -> f64 {
        let (branches, early) = (f64::from(branches), point.count_turns()[1] as f64);
        match self.exercise {
            Exercise::Regression => 0.0,
            Exercise::RandomTree => libm::pow(branches, early),
            Exercise::Mesh => branches * early,
        }
    }

    /// The branches or the nodes that suit a point's dates, on so many paths.
    pub fn usual_branches(&self, point: &Point, paths: u64) -> u32 {
        let fits = |each: f64, all: f64| {
            move |&branches: &u32| self.size(point, branches) <= each.min(all / paths as f64)
        };
        if self.exercise == Exercise::RandomTree {
            return (USUAL_BRANCHES.0..=USUAL_BRANCHES.1)
                .rfind(fits(USUAL_LEAVES, LEAVES.0))
                .unwrap_or(USUAL_BRANCHES.0);
        }
        let most =
            (paths / REPLICATES as u64).min(MOST_MESH_NODES / point.count_turns()[0].max(1) as u64);
        let sizes = (USUAL_NODES.0.ilog2()..=USUAL_NODES.1.ilog2()).map(|power| 1 << power);
        sizes
            .filter(|&nodes| u64::from(nodes) <= most)
            .rfind(fits(USUAL_PAIRS, PAIRS.0))
            .unwrap_or(USUAL_NODES.0)
    }

    /// About how many nanoseconds its tree or its mesh adds to one walk of a path.
    pub fn branching_time(&self, point: &Point) -> f64 {
        let each = match self.exercise {
            Exercise::RandomTree => LEAF_TIME + 4.0 * point.draws() as f64,
            _ => {
                PAIR_TIME
                    * if self.outputs.iter().any(|&output| point.has_dual_in(output)) {
                        3.0
                    } else {
                        1.0
                    }
            }
        };
        self.branches.map_or(0.0, |branches| each * self.size(point, branches))
    }

    /// Refuses a bound that a point does not have, and a tree or a mesh that cannot value it on so many paths.
    pub fn check_exercise(&self, point: &Point, paths: u64) -> Result<(), Fault> {
        let Some(policy) = &point.policy else { return Ok(()) };
        if let Some(bound) = self.outputs.iter().find(|output| output.is_bound())
            && point.lean() == Some(Lean::Either)
        {
            let problem = format!("both sides may end this contract, so its price has no {bound}");
            return Err(Fault::new(&["outputs"], problem, "leave that output out"));
        }
        let Some(branches) = self.branches else { return Ok(()) };
        let (size, [turns, early], keys) =
            (self.size(point, branches), point.count_turns(), ["branches", "exercise"]);
        let remedy = "use fewer `branches` or `paths`, or `exercise = \"regression\"`, which takes any number of dates";
        if self.exercise == Exercise::RandomTree {
            // One thread grows the trees of a whole block of paths.
            let (leaves, grown) = (paths as f64 * size, paths.max(1 << 10) as f64 * size);
            let problem = || {
                let leaves =
                    if leaves.is_finite() { format!("{leaves:.1e}") } else { "over 1e308".into() };
                format!(
                    "the tree is too large to finish: {paths} paths with {branches} branches at each of {early} rights make {leaves} leaves; the limit is {:.0e} in all, and {:.0e} for one path",
                    LEAVES.1,
                    LEAVES.1 / 1024.0
                )
            };
            return if grown <= LEAVES.1 {
                Ok(())
            } else {
                Err(Fault::new(&keys, problem(), remedy))
            };
        }
        if let Some(objection) = policy.objection_to_a_mesh() {
            return Err(Fault::new(
                &keys[1..],
                objection,
                "use `exercise = \"regression\"` or \"random-tree\"",
            ));
        }
        let (nodes, meshed) = (
            u64::from(branches) * turns as u64,
            paths.max(u64::from(branches) * REPLICATES as u64),
        );
        if nodes <= MOST_MESH_NODES && meshed as f64 * size <= PAIRS.1 {
            return Ok(());
        }
        let problem = format!(
            "the mesh is too large to finish: {branches} nodes on each of {turns} dates make {nodes} nodes, and {:.1e} pairs on these paths; the limits are {MOST_MESH_NODES} and {:.0e}",
            meshed as f64 * size,
            PAIRS.1
        );
        Err(Fault::new(&keys, problem, remedy))
    }
}

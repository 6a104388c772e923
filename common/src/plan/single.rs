//! The tasks of a job of one product: a stored database, and a sweep over it.

use sdmc_numerics::estimator::ControlKind;
use sdmc_numerics::{Exercise, REPLICATES, TILE};

use super::{Blocks, MergeTree, Refinement, Stage, Step, TASK_WORK, folder};
use crate::job::{Cost, Design, Estimator, ORDER_COST, Single};
use crate::{Result, STORE_FORMAT, VERSION};

/// One task adds up the sums of all path blocks, so there are at most this many.
const MAX_PATH_BLOCKS: u64 = 8192;

/// Each task fits its points' exercise policies anew, which takes about as long as following this many paths.
const EXERCISED_PATHS: u64 = 1 << 18;

/// The most tasks in a stage that evaluates every path at every point.
const MAX_EVALUATE_TASKS: u64 = 1 << 20;

/// A job of one product, cut into tasks.
#[derive(Debug)]
#[non_exhaustive]
pub struct SinglePlan {
    /// The job.
    pub job: Single,
    /// The database's folder in a store.
    pub database: String,
    /// The sweep's folder.
    pub sweep: String,
    controls: String,
    cost: Cost,
    /// The paths of each generation task.
    pub chunks: Blocks,
    /// The merge sort.
    pub tree: MergeTree,
    /// The paths of each task that sums over the database.
    pub path_blocks: Blocks,
    /// The points of each estimation task.
    pub point_blocks: Blocks,
    /// How the bias of the time steps is measured, if it is.
    pub refinement: Option<Refinement>,
}

impl SinglePlan {
    /// Plans a job.
    pub fn new(job: Single) -> Result<Self> {
        let paths = job.database.paths;
        let chunks = Blocks::of_size(paths, job.database.chunk_paths);
        let cost = Cost::new(&job.nominal, &job.sweep.request);
        let (path_blocks, point_blocks) = size_tasks(&job, cost);
        let database = folder(
            "databases",
            &(
                STORE_FORMAT,
                sdmc_numerics::DATABASE_VERSION + job.nominal.database_revision(),
                &job.inputs,
                &job.database,
            ),
        )?;
        let taken = job.design().ok().map(|design| {
            let swept =
                (design.controls == ControlKind::Taylor).then(|| job.sweep.grid.parameters());
            (&design.anchors, design.controls, swept, design.known_means)
        });
        let summed =
            (&database, sdmc_numerics::VERSION, taken, &job.sweep.request, path_blocks.size());
        // An anchor gives a curve's level, which a shift and a scale reach by different curves.
        let controls = match job.sweep.grid.scaled() {
            [] => folder("controls", &summed)?,
            scaled => folder("controls", &(summed, scaled))?,
        };
        // The result file names the program's version, so the sweep's name covers that too.
        let sweep = folder("sweeps", &(&controls, &job.sweep, point_blocks.size(), VERSION))?;
        Ok(Self {
            database,
            sweep,
            controls,
            cost,
            chunks,
            tree: MergeTree::new(paths, chunks),
            path_blocks,
            point_blocks,
            refinement: Refinement::new(&job, point_blocks),
            job,
        })
    }

    /// The stage of a step.
    pub fn stage(&self, step: Step) -> Stage {
        let (owner, name, tasks) = match step {
            Step::Generate => (&self.database, "generate".into(), self.chunks.count()),
            Step::Split => (&self.database, "split".into(), 1),
            Step::Merge(level) if level == self.tree.levels() => {
                (&self.database, "merge".into(), self.tree.shards())
            }
            Step::Merge(level) => {
                (&self.database, format!("merge-{level}"), self.tree.tasks(level))
            }
            Step::Index => (&self.database, "index".into(), 1),
            Step::Controls => (&self.controls, "controls".into(), self.path_blocks.count()),
            Step::Ladder => (&self.sweep, "ladder".into(), 1),
            Step::Refine => {
                let tasks = self.refinement.as_ref().map_or(0, |of| of.blocks() * of.slices);
                (&self.sweep, "refine".into(), tasks)
            }
            Step::Pilot => (&self.sweep, "pilot".into(), 1),
            Step::Sample => (&self.sweep, "sample".into(), 1),
            Step::Evaluate => (
                &self.sweep,
                "evaluate".into(),
                self.point_blocks.count() * self.path_blocks.count(),
            ),
            Step::Estimate => (&self.sweep, "estimate".into(), self.point_blocks.count()),
            Step::Price | Step::Allot(_) | Step::Reprice(_) => (&self.sweep, "price".into(), 0),
            Step::Collect => (&self.sweep, "collect".into(), 1),
        };
        Stage::new(step, owner, name, tasks)
    }

    /// The stages that build the ordered database, in running order.
    pub fn database_stages(&self) -> Vec<Stage> {
        let merges = (1..=self.tree.levels()).map(Step::Merge);
        let steps = [Step::Generate, Step::Split].into_iter().chain(merges).chain([Step::Index]);
        steps.map(|step| self.stage(step)).collect()
    }

    /// All the stages of the job, in running order.
    pub fn stages(&self) -> Vec<Stage> {
        let (sweep, design) = (&self.job.sweep, self.job.design().ok());
        let steps = [
            (Step::Controls, design.is_some_and(Design::sums_controls)),
            (Step::Ladder, self.refinement.is_some()),
            (Step::Refine, self.refinement.is_some()),
            (Step::Pilot, design.is_some() && sweep.target.is_some()),
            (Step::Sample, design.is_some()),
            (Step::Evaluate, design.is_none() && self.path_blocks.count() > 1),
            (Step::Estimate, true),
            (Step::Collect, true),
        ];
        let mut stages = if sweep.builds_database { self.database_stages() } else { Vec::new() };
        stages
            .extend(steps.into_iter().filter(|(_, runs)| *runs).map(|(step, _)| self.stage(step)));
        stages
    }

    /// Roughly the work of a whole stage, for comparing it with the plan's others.
    pub fn work(&self, step: Step) -> f64 {
        let Single { database, sweep, .. } = &self.job;
        let (cost, paths) = (self.cost, database.paths as f64);
        match (step, &sweep.estimator) {
            (Step::Generate, _) => paths * (cost.at_points(1) + 0.5 * ORDER_COST),
            (Step::Merge(_), _) => paths * 0.5 * ORDER_COST,
            (Step::Controls, Estimator::Sampled(design)) => paths * cost.controls(design),
            (Step::Estimate, Estimator::Sampled(design)) => cost.sampling(&sweep.grid, design),
            (Step::Estimate, _) if self.path_blocks.count() == 1 => {
                cost.full(database.paths, &sweep.grid)
            }
            (Step::Evaluate, _) => cost.full(database.paths, &sweep.grid),
            (Step::Refine, _) => self.refinement.as_ref().map_or(0.0, |of| 0.5 * of.budget.most),
            // These mostly wait for the store.
            _ => 0.02 * TASK_WORK * self.stage(step).tasks as f64,
        }
    }

    /// About how much memory one task of a step takes, in bytes.
    pub fn task_memory(&self, step: Step) -> u64 {
        let held_paths = match step {
            Step::Generate => self.chunks.size(),
            Step::Merge(_) => self.job.database.paths / self.tree.shards(),
            Step::Pilot | Step::Estimate => {
                return (192 << 20) + 24 * self.job.design().map_or(0, |design| design.samples);
            }
            Step::Ladder | Step::Refine => return 96 << 20,
            _ => 0,
        };
        (8 << 20) + 48 * held_paths
    }

    /// About how many bytes the shards take. While they are built, the runs take as many again for
    /// each level of the merge.
    pub fn database_bytes(&self) -> u64 {
        let paths = self.job.database.paths;
        // Two floats, and an id whose differences need two bits more than it does.
        16 * paths + paths * u64::from(paths.ilog2() + 2) / 8
    }

    /// About how many bytes the result file takes.
    pub fn result_bytes(&self) -> u64 {
        4096 + (62 + 8 * u64::from(self.job.sweep.request.corrects_steps))
            * self.job.sweep.grid.points()
            * self.job.sweep.request.outputs.len() as u64
    }
}

/// The fewest paths that repay a task's fits. A task has a mesh for each replicate, or more.
fn least_paths(Single { nominal, sweep, .. }: &Single) -> u64 {
    let (request, followed) = (&sweep.request, nominal.step_time().0 * nominal.steps() as f64);
    match request.branches {
        _ if !nominal.is_exercisable() => 1,
        Some(nodes) if request.exercise == Exercise::Mesh => u64::from(nodes) * REPLICATES as u64,
        _ => {
            (EXERCISED_PATHS as f64 * (followed / (followed + request.branching_time(nominal))))
                as u64
        }
    }
}

/// The blocks of paths and of points.
fn size_tasks(job: &Single, cost: Cost) -> (Blocks, Blocks) {
    let (paths, points) = (job.database.paths, job.sweep.grid.points());
    let path_blocks = |per_path: f64, most: u64| {
        let least = least_paths(job);
        let size = ((TASK_WORK / per_path) as u64).max(paths.div_ceil(most.max(1))).max(least);
        Blocks::even(paths, size, TILE as u64)
    };
    let affordable = |work: f64, paths: u64| {
        (work / (paths as f64 * (cost.at_points(1) - cost.at_points(0)))) as u64
    };
    match &job.sweep.estimator {
        Estimator::Sampled(design) => {
            // Each task fits the controls anew, which costs as much as some fifty points.
            let size = (points / 16)
                .clamp(256, 1024)
                .min(affordable(60.0 * TASK_WORK, design.samples).max(64));
            (path_blocks(cost.controls(design), MAX_PATH_BLOCKS), Blocks::even(points, size, 1))
        }
        Estimator::Full => {
            let point_blocks =
                Blocks::even(points, affordable(TASK_WORK, paths).clamp(40, 1024), 1);
            let most = MAX_PATH_BLOCKS.min(MAX_EVALUATE_TASKS / point_blocks.count());
            (path_blocks(cost.at_points(point_blocks.size()), most), point_blocks)
        }
    }
}

//! One function of a file, and the arguments that it is called with.

use std::sync::{Arc, PoisonError, RwLock};

use crate::diary::Diary;
use crate::graph::Signs;
use crate::program::Program;
use crate::refusal::{File, Outcome, Refusal};
use crate::syntax::{self, Tree};
use crate::trace;

/// Raise it whenever a script would get other bits, so that stored results are not reused.
const COMPILER_VERSION: u32 = 2;

/// The most arguments of a payoff, and the most characters in one's name.
const MAX_PARAMETERS: usize = 100;

/// How many of a function's programs are kept.
const KEPT_PROGRAMS: usize = 32;

/// The value of an argument.
#[derive(Clone, Debug, PartialEq)]
pub enum Argument {
    /// A number. `True` and `False` are 1 and 0.
    Real(f64),
    /// A list of numbers.
    List(Vec<f64>),
    /// A text.
    Word(String),
    /// `None`.
    None,
}

impl Argument {
    fn numbers(&self) -> &[f64] {
        match self {
            Self::Real(value) => std::slice::from_ref(value),
            Self::List(values) => values,
            Self::Word(_) | Self::None => &[],
        }
    }

    /// Whether a program for one may serve the other.
    fn is_like(&self, other: &Self) -> bool {
        let kind = |&value: &f64| (Signs::near(value), value.is_finite());
        let kinds = |argument| Self::numbers(argument).iter().map(kind);
        match (self, other) {
            (Self::Real(_), Self::Real(_)) | (Self::List(_), Self::List(_)) => {
                kinds(self).eq(kinds(other))
            }
            _ => self == other,
        }
    }
}

/// What a model has prices of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Assets {
    /// The underlying is its one asset.
    One,
    /// It lists its assets.
    Several {
        /// How many.
        count: usize,
        /// If they make up an underlying, whether that can be negative.
        is_signed: Option<bool>,
    },
}

/// All that a function is given.
#[derive(Clone, Debug)]
pub struct Call {
    /// One for each of its [parameters](Function::parameters).
    pub arguments: Vec<Argument>,
    /// What its path has prices of.
    pub assets: Assets,
    /// Its past, if it has one.
    pub diary: Option<Arc<dyn Diary>>,
}

impl Call {
    /// The numbers in its arguments, in order.
    pub fn numbers(&self) -> Vec<f64> {
        self.arguments.iter().flat_map(Argument::numbers).copied().collect()
    }

    /// The places among those of one argument's.
    pub fn places(&self, argument: usize) -> std::ops::Range<usize> {
        let count = |end: usize| self.arguments[..end].iter().map(|one| one.numbers().len()).sum();
        count(argument)..count(argument + 1)
    }

    fn is_like(&self, other: &Self) -> bool {
        let address = |call: &Self| call.diary.as_ref().map(|diary| Arc::as_ptr(diary).addr());
        self.assets == other.assets
            && address(self) == address(other)
            && self.arguments.iter().zip(&other.arguments).all(|(a, b)| a.is_like(b))
    }
}

/// An argument of a payoff, after the path.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Parameter {
    /// As the script writes it.
    pub name: String,
    /// Its value where the job gives none.
    pub default: Option<Argument>,
}

/// A payoff that is known to be of the subset.
#[derive(Debug)]
pub struct Function {
    file: Arc<File>,
    tree: Tree,
    parameters: Vec<Parameter>,
    digest: String,
    programs: RwLock<Vec<(Call, Arc<Program>)>>,
}

impl Function {
    /// The functions of a file that errors call `file`.
    pub fn names(file: &str, text: &str) -> Result<Vec<String>, Refusal> {
        let refusal = |flaw: Box<_>| File { name: file.into(), text: text.into() }.refusal(&flaw);
        syntax::function_names(text).map_err(refusal)
    }

    /// Reads one of them, with all that it uses. The rest of the file is only parsed.
    pub fn compile(file: &str, text: &str, name: &str) -> Result<Self, Refusal> {
        let file = Arc::new(File { name: file.into(), text: text.into() });
        let read = || syntax::read(text, name).and_then(|tree| Ok((parameters(&tree)?, tree)));
        let (parameters, tree) = read().map_err(|flaw| file.refusal(&flaw))?;
        let names: Vec<&str> = parameters.iter().map(|parameter| &*parameter.name).collect();
        let form = serde_json::to_vec(&(COMPILER_VERSION, names, &tree)).unwrap_or_default();
        let digest = format!("{:032x}", xxhash_rust::xxh3::xxh3_128(&form));
        Ok(Self { file, tree, parameters, digest, programs: RwLock::default() })
    }

    /// Its arguments, after the path.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// It changes with what the function computes, and not with comments, layout or the rest of the file.
    pub fn digest(&self) -> &str {
        &self.digest
    }

    /// An error that points to one of its [parameters](Self::parameters).
    pub fn refusal(&self, parameter: usize, problem: &str, remedy: &str) -> Refusal {
        self.file.refusal(&self.tree.entry().parameters[1 + parameter].site.flaw(problem, remedy))
    }

    /// Its cash flows for a call. Calls that make the same choices get one program, whichever came first.
    pub fn program(&self, call: &Call) -> Result<Arc<Program>, Refusal> {
        let numbers = call.numbers();
        let kept = |programs: &[(Call, Arc<Program>)]| {
            let fits = |(other, program): &&(Call, Arc<Program>)| {
                call.is_like(other) && program.fits(&numbers)
            };
            programs.iter().rev().find(fits).map(|(_, program)| program.clone())
        };
        if let Some(program) = kept(&self.programs.read().unwrap_or_else(PoisonError::into_inner)) {
            return Ok(program);
        }
        let trace = trace::trace(&self.tree, call).map_err(|flaw| self.file.refusal(&flaw))?;
        let program = Arc::new(Program::new(self.file.clone(), self.tree.entry().site, trace));
        let mut programs = self.programs.write().unwrap_or_else(PoisonError::into_inner);
        if programs.len() == KEPT_PROGRAMS {
            programs.remove(0);
        }
        programs.push((call.clone(), program.clone()));
        Ok(program)
    }
}

fn parameters(tree: &Tree) -> Outcome<Vec<Parameter>> {
    let entry = tree.entry();
    let Some((_path, formals)) = entry.parameters.split_first() else {
        return entry
            .site
            .refuse("a payoff's first argument is the path", "write `def name(path, maturity):`");
    };
    if !tree.pays {
        return entry.site.refuse(
            "this function never pays, and what it returns is not used",
            "write `path.pay(maturity, amount)` for each cash flow",
        );
    }
    if formals.len() > MAX_PARAMETERS
        || formals.iter().any(|formal| formal.name.len() > MAX_PARAMETERS)
    {
        return entry.site.refuse(
            format!(
                "a payoff may have {MAX_PARAMETERS} arguments, with names of up to as many letters"
            ),
            "give like values as one list",
        );
    }
    let parameter = |formal: &syntax::Formal| {
        let default =
            formal.default.map(|definition| trace::default(tree, definition)).transpose()?;
        Ok(Parameter { name: formal.name.clone(), default })
    };
    formals.iter().map(parameter).collect()
}

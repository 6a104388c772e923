//! The keys of models and products, as data. The job reader, its error messages and the sweep all
//! work from these tables, so a new kind needs no code outside its own file.

mod bucket;
mod fault;
mod key;
mod parameter;
mod quotes;
mod script;
mod solutions;
mod surface;
mod table;
mod value;
mod variable;

pub use bucket::Bucket;
pub use fault::Fault;
pub use key::{Key, Kind, Presence, Role, Shape};
pub use parameter::{element, split};
pub(crate) use quotes::{Fitted, Response, Today};
pub use quotes::{Quote, Quotes};
pub use script::PAYOFFS;
pub(crate) use script::Script;
pub(crate) use solutions::Solution;
pub use solutions::Solutions;
pub use surface::Surface;
pub(crate) use surface::{Slice, bracket};
pub use table::Terms;
pub use value::{Curve, Dividend, MAX_ASSETS, Payout, Value};
pub(crate) use variable::{Derivative, Directions, Variable};

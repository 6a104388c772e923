//! Contracts: which prices each needs on which dates, and the dated cash flows that it makes of them.
//!
//! A *product* is a `kind` of `[product]`, and a *contract* is one with values for its keys. It knows no model.

mod dating;
mod extreme;
mod fixings;
mod keys;
mod kink;
mod knock_out;
mod path;
mod payoff;
mod script;

use crate::arithmetic::Real;
use crate::market::Timeline;
use crate::terms::{Fault, Kind, Terms};
pub use dating::Dating;
pub(crate) use fixings::{FIXING_TIMES, FIXINGS};
pub(crate) use keys::Side;
pub(crate) use kink::{Beyond, Intrinsic, Kink};
use path::PresentValue;
pub(crate) use path::{Due, Path, Prices, Regime};
use payoff::{Describe, Payoff};
pub(crate) use payoff::{Right, Traits};
pub(crate) use script::Scripted;
pub use script::{DATE_ARGUMENTS, SCRIPT_KEYS};

/// Declares each module, and registers its product.
///
/// The matches are written out, as a kernel gets its instruction set only in code that is always inlined.
macro_rules! products {
    ($($module:ident: $name:ident;)*) => {
        $(mod $module;)*

        /// Every built-in product.
        pub static PRODUCTS: &[Kind] = &[$($module::$name::KIND),*];

        #[derive(Clone, Debug, PartialEq)]
        pub(crate) enum Contract {
            $($name($module::$name),)*
            /// A tape computes it, so the kernels of the others give it no number.
            Script(Scripted),
        }

        impl Contract {
            pub fn new(terms: &Terms) -> Result<(Self, Timeline), Fault> {
                $(if terms.kind().name == $module::$name::KIND.name {
                    let (contract, timeline) = $module::$name::new(terms)?;
                    return Ok((Self::$name(contract), timeline));
                })*
                Err(Fault::new(&["kind"], "this is not a product", "choose a product's kind"))
            }

            #[inline(always)]
            pub fn key<T: Real>(&self, path: &impl Path<T>) -> T {
                match self {
                    $(Self::$name(contract) => contract.key(path),)*
                    Self::Script(_) => path.spot().constant(f64::NAN),
                }
            }

            /// The sum of its discounted cash flows.
            #[inline(always)]
            pub fn value<T: Real>(&self, path: &impl Path<T>, kink: &impl Kink<T>) -> T {
                let mut flows = PresentValue::on(path);
                match self {
                    $(Self::$name(contract) => contract.pay(path, kink, &mut flows),)*
                    Self::Script(_) => return path.spot().constant(f64::NAN),
                }
                flows.sum
            }
        }

        impl std::ops::Deref for Contract {
            type Target = dyn Describe;

            fn deref(&self) -> &Self::Target {
                match self {
                    $(Self::$name(contract) => contract,)*
                    Self::Script(contract) => contract,
                }
            }
        }
    };
}

products! {
    european: European;
    asian: Asian;
    lookback: Lookback;
    hindsight: Hindsight;
    digital: Digital;
    barrier: Barrier;
    double_barrier: DoubleBarrier;
    bermudan: Bermudan;
    bond: Bond;
}

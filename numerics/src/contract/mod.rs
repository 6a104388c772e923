//! Contracts: which prices each needs on which dates, and the dated cash flows that it makes of them.
//!
//! A *product* is a `kind` of `[product]`, and a *contract* is one with values for its keys. It knows no model.

mod dating;
mod extreme;
mod fence;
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
pub(crate) use fence::Fence;
pub(crate) use fixings::{FIXING_TIMES, FIXINGS};
pub(crate) use keys::Side;
pub(crate) use kink::{Beyond, Intrinsic, Kink};
use path::PresentValue;
pub(crate) use path::{Due, Path, Prices, Regime};
use payoff::{Describe, Payoff};
pub(crate) use payoff::{Right, Traits};
pub use script::{DATE_ARGUMENTS, SCRIPT_KEYS};
pub(crate) use script::{Scripted, interpret};

/// One product, as kernels take it. Each kernel is compiled for each product: one for them all would be so long that the
/// optimiser took ten times as long.
pub(crate) trait Product: Sized {
    /// As [`Payoff::IS_SHORT`].
    const IS_SHORT: bool = false;

    /// What the database is ordered by.
    #[inline(always)]
    fn key_of<T: Real>(_: &Contract, path: &impl Path<T>) -> T {
        no_number(path)
    }

    /// The sum of a contract's discounted cash flows.
    #[inline(always)]
    fn value_of<T: Real>(_: &Contract, path: &impl Path<T>, _: &impl Kink<T>) -> T {
        no_number(path)
    }

    /// As a method of the product's, it gives each product's kernels a unit of compilation.
    #[inline(never)]
    fn take(work: impl ForProduct) {
        work.run::<Self>();
    }
}

/// Work for [`Contract::specialise`].
pub(crate) trait ForProduct {
    /// It must be `#[inline(always)]`.
    fn run<P: Product>(self);
}

impl Product for Scripted {}

#[inline(always)]
fn no_number<T: Real>(path: &impl Path<T>) -> T {
    path.spot().constant(f64::NAN)
}

/// Declares each module, and registers its product.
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

            /// Does some work that is compiled for each product.
            pub fn specialise(&self, work: impl ForProduct) {
                match self {
                    $(Self::$name(_) => $module::$name::take(work),)*
                    Self::Script(_) => Scripted::take(work),
                }
            }

            /// As [`Product::value_of`], outside the kernels.
            pub fn value<T: Real>(&self, path: &impl Path<T>, kink: &impl Kink<T>) -> T {
                match self {
                    $(Self::$name(_) => $module::$name::value_of(self, path, kink),)*
                    Self::Script(_) => Scripted::value_of(self, path, kink),
                }
            }
        }

        $(impl Product for $module::$name {
            const IS_SHORT: bool = <Self as Payoff>::IS_SHORT;

            #[inline(always)]
            fn key_of<T: Real>(contract: &Contract, path: &impl Path<T>) -> T {
                let Contract::$name(contract) = contract else { return no_number(path) };
                contract.key(path)
            }

            #[inline(always)]
            fn value_of<T: Real>(contract: &Contract, path: &impl Path<T>, kink: &impl Kink<T>) -> T {
                let Contract::$name(contract) = contract else { return no_number(path) };
                let mut flows = PresentValue::on(path);
                contract.pay(path, kink, &mut flows);
                flows.sum
            }
        })*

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

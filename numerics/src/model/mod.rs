//! Models: how draws become prices and discounts on a timeline's dates.
//!
//! A model walks ln(S / spot) from one date to the next, and knows no contract. Where that path does not
//! depend on the spot, points that differ only in the spot or the payoff share one walk.

mod dividends;
mod dynamics;
mod factor;
mod fused;
mod interest;
mod keys;
mod observed;
mod square_root;
mod survival;
mod trail;
mod walk;

use crate::terms::{Fault, Kind, Terms};
pub(crate) use dividends::{Dividends, Fall, pay};
use dynamics::{Dynamics, ModelKind};
pub(crate) use dynamics::{Growth, Lognormal, Scope};
pub(crate) use factor::Transition;
pub(crate) use fused::Fused;
pub(crate) use heston::SCHEME as HESTON_SCHEME;
pub(crate) use interest::RATE;
pub(crate) use keys::{DIVIDEND, DIVIDENDS, SPOT, STEPS, VOL};
pub(crate) use local_vol::SCHEME as LOCAL_SCHEME;
pub use multi_asset::joined;
pub(crate) use multi_asset::{Nearest, count_assets, nearest_correlation};
pub(crate) use observed::{Lanes, Observed, ObservedDate, Opening, Summary};
pub(crate) use survival::Corridor;
pub(crate) use trail::{Accrual, Touch, Trail};
pub(crate) use walk::{State, Walker};

/// Declares each module, and registers the models in it.
macro_rules! models {
    ($($module:ident: $($name:ident),+;)*) => {
        $(mod $module;)*

        /// Every model.
        pub static MODELS: &[Kind] = &[$($($module::$name::KIND,)+)*];

        /// Any model. It is an enum so that points can be compared and sorted by their models.
        #[derive(Clone, Debug, PartialEq, PartialOrd)]
        pub(crate) enum Model {
            $($($name($module::$name),)+)*
            Joint(multi_asset::Joint),
        }

        impl Model {
            pub fn new(terms: &Terms, scope: &Scope) -> Result<Self, Fault> {
                if !terms.members().is_empty() {
                    return multi_asset::Joint::new(terms, scope).map(Self::Joint);
                }
                $($(if terms.kind().name == $module::$name::KIND.name {
                    return $module::$name::new(terms, scope).map(Self::$name);
                })+)*
                Err(Fault::new(&["kind"], "this is not a model", "choose a model's kind"))
            }
        }

        impl std::ops::Deref for Model {
            type Target = dyn Dynamics;

            fn deref(&self) -> &Self::Target {
                match self {
                    $($(Self::$name(model) => model,)+)*
                    Self::Joint(model) => model,
                }
            }
        }
    };
}

models! {
    black_scholes: BlackScholes;
    short_rate: CirRate, HullWhiteRate;
    stochastic_vol: StochasticVol;
    heston: Heston;
    local_vol: LocalVol;
    multi_asset: MultiAsset;
    merton: Merton;
}

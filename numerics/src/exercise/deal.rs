//! A contract that one side or both may end, and its turns.

use sdmc_script::Party;

use crate::contract::{Contract, Right, Scripted};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Deal {
    /// The holder may take a gain on the underlying at any fixing.
    Vanilla(Right),
    Script(Scripted),
}

/// Which way the value of a fitted policy misses the true price.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lean {
    /// The holder has the right, and could use it better.
    Low,
    /// The issuer has it.
    High,
    /// Both have one, so nothing bounds the price.
    Either,
}

impl Lean {
    /// 1 if a better policy would raise the price, and −1 if it would lower it.
    pub(crate) fn sign(self) -> f64 {
        if self == Self::High { -1.0 } else { 1.0 }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Turn {
    /// If a side may end the contract: 1 for the holder, and −1 for the issuer.
    pub sign: Option<f64>,
    /// That side never does so unless the prize, times that sign, is above this.
    pub floor: f64,
    /// Its place among the walk's stops, of which today is the first.
    pub stop: usize,
    /// How many numbers the contract's state has, and how many of the first of those depend on earlier prices.
    pub numbers: [usize; 2],
}

impl Deal {
    pub fn of(contract: &Contract) -> Option<Self> {
        match contract {
            Contract::Script(script) => {
                script.program.parties().next().map(|_| Self::Script(script.clone()))
            }
            _ => contract.traits().right.map(Self::Vanilla),
        }
    }

    pub fn lean(&self) -> Lean {
        let Self::Script(script) = self else { return Lean::Low };
        match [Party::Holder, Party::Issuer]
            .map(|one| script.program.parties().any(|party| party == one))
        {
            [true, true] => Lean::Either,
            [true, false] => Lean::Low,
            [false, _] => Lean::High,
        }
    }
}

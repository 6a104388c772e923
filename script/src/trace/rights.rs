//! Rights to end a contract, and which payments each would cancel: those that the script makes after it, and dates no earlier.

use std::collections::BTreeMap;

use super::case::Payment;
use super::path::{SAME_DATE, When};
use super::{Check, Tracer};
use crate::graph::{Node, Operation};
use crate::refusal::{Outcome, Site};

/// A policy's fit holds every date of its paths in memory.
const MAX_OFFERS: usize = 2000;

const IN_ORDER: &str =
    "make the payments and offer the rights in the order of their dates, in one loop";

/// A side of a contract.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Party {
    /// It gets the cash flows.
    Holder,
    /// It pays them.
    Issuer,
}

impl Party {
    /// What one unit of a cash flow is worth to it.
    pub fn sign(self) -> f64 {
        if self == Self::Holder { 1.0 } else { -1.0 }
    }
}

/// A payment on one date.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Made {
    /// When it is paid, and its date before any lag.
    pub when: When,
    pub due: f64,
    /// The paths that make it, and what each gets.
    pub paths: Node,
    pub paid: Node,
    /// How many rights the script had offered by then.
    pub(super) offers_before: usize,
    pub(super) site: Site,
}

/// A right to end the contract.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Offer {
    pub party: Party,
    pub when: When,
    /// What ending it pays.
    pub prize: Made,
}

impl Offer {
    fn cancels(&self, made: &Made) -> bool {
        self.prize.offers_before < made.offers_before && self.prize.due <= made.due + SAME_DATE
    }
}

impl Tracer<'_> {
    /// A right whose date is past was not used.
    pub(super) fn offer(
        &mut self,
        party: Party,
        date: Node,
        amount: Node,
        site: Site,
    ) -> Outcome<()> {
        let of_case = |tracer: &mut Self, case: Payment| {
            // Whether there is a right must be known in time too, whatever it pays.
            tracer.paid(Payment { amount: Node::ONE, ..case }, site)?;
            let prize = tracer.paid(case, site)?;
            Ok(Offer { party, when: tracer.when(case.date, site)?, prize })
        };
        for mut offer in self.by_case([date, amount], site, of_case)? {
            if offer.when != When::Past && offer.prize.paths != Node::ZERO {
                offer.prize.offers_before = self.out.offers.len();
                self.out.payments.push((offer.prize.paid, site));
                self.out.offers.push(offer);
            }
        }
        if self.out.offers.len() > MAX_OFFERS {
            let problem = format!("the script offers more than {MAX_OFFERS} rights from today on");
            return site.refuse(problem, "use fewer dates");
        }
        Ok(())
    }

    /// Sorts the rights by their dates, and puts each payment after the last that cancels it.
    pub(super) fn order_offers(&mut self) -> Outcome<()> {
        if self.out.offers.is_empty() {
            return Ok(());
        }
        self.out.offers.sort_by_key(|offer| offer.when);
        self.out.between = vec![BTreeMap::new(); self.out.offers.len() + 1];
        for made in std::mem::take(&mut self.made) {
            let place = self.place_among_the_offers(&made)?;
            let before = self.out.between[place].get(&made.when).copied().unwrap_or(Node::ZERO);
            let sum = self.graph().add(before, made.paid);
            self.out.between[place].insert(made.when, sum);
        }
        if self.times.is_empty() {
            self.settle_offers();
        }
        Ok(())
    }

    /// How many rights come before a payment. It must come after all those before which it is not yet known. One that does not
    /// cancel it may be among them only if no path has both.
    fn place_among_the_offers(&mut self, made: &Made) -> Outcome<usize> {
        let offers = &self.out.offers;
        let cancelled =
            offers.iter().rposition(|offer| offer.cancels(made)).map_or(0, |last| last + 1);
        let known = self.out.graph.facts(made.paid).dates.map(|(_, last)| When::On(last as usize));
        let [known, paid] = [known.unwrap_or(When::Today), made.when]
            .map(|when| offers.partition_point(|offer| offer.when < when).max(cancelled));
        if self.clash(made, paid)? == Node::ZERO {
            return Ok(paid);
        }
        let problem = match self.clash(made, cancelled)? {
            Node::ZERO => {
                "this payment comes before a right to end the contract, and so would stay, but it depends on a later price"
            }
            _ => {
                "this payment comes after one right to end the contract, and before another with an earlier date"
            }
        };
        match self.clash(made, known)? {
            Node::ZERO => {}
            Node::ONE => return made.site.refuse(problem, IN_ORDER),
            fails => {
                let flaw = made.site.flaw(format!("on some paths, {problem}"), IN_ORDER);
                self.out.checks.push(Check { fails, flaw });
            }
        }
        Ok(known)
    }

    /// The paths that make a payment, and have one of the first `count` rights that does not cancel it.
    fn clash(&mut self, made: &Made, count: usize) -> Outcome<Node> {
        let (graph, mut any) = (&mut self.out.graph, Node::ZERO);
        for offer in self.out.offers[..count].iter().filter(|offer| !offer.cancels(made)) {
            any = graph.or(any, offer.prize.paths);
        }
        let both = graph.and(any, made.paths);
        self.spend(count / 64, made.site).map(|()| both)
    }

    /// With no date after today, each side knows what is best, and the rights become one payment.
    fn settle_offers(&mut self) {
        let (offers, between) =
            (std::mem::take(&mut self.out.offers), std::mem::take(&mut self.out.between));
        let mut sums = between
            .iter()
            .rev()
            .map(|flows| flows.get(&When::Today).copied().unwrap_or(Node::ZERO));
        let (mut value, graph) = (sums.next().unwrap_or(Node::ZERO), self.graph());
        for (Offer { party, prize, .. }, before) in offers.into_iter().rev().zip(sums) {
            let operation = if party == Party::Holder { Operation::Max } else { Operation::Min };
            let best = graph.extreme(operation, prize.paid, value);
            let chosen = graph.select(prize.paths, best, value);
            value = graph.add(before, chosen);
        }
        self.out.flows.insert(When::Today, value);
    }
}

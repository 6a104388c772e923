//! A model and a product together, as the job states them.

use std::sync::{Arc, OnceLock};

use serde::Serialize;

use crate::contract::{Dating, Scripted};
use crate::model::{Nearest, count_assets, nearest_correlation};
use crate::terms::{Fault, Key, Role, Shape, Terms, Value, split};

/// A model and a product, not yet checked.
#[derive(Clone, Debug, Serialize)]
pub struct Inputs {
    /// One of the models.
    pub model: Terms,
    /// One of the products.
    pub product: Terms,
    /// Whether the job leaves the steps to the program, and so asks for the model's own mean.
    #[serde(skip)]
    pub has_free_steps: bool,
    /// What a trade with calendar dates has besides.
    #[serde(skip)]
    pub dating: Dating,
    /// What stands in for its correlations, at all the points that leave them as they are.
    #[serde(skip)]
    nearest: Arc<OnceLock<Option<Nearest>>>,
    /// Its script with its arguments, which each point is compared with.
    #[serde(skip)]
    script: OnceLock<Option<Scripted>>,
}

impl Inputs {
    /// It fills in the keys that copy others.
    pub fn new(model: Terms, product: Terms) -> Self {
        Self {
            model: model.completed(),
            product,
            has_free_steps: false,
            dating: Dating::default(),
            nearest: Arc::default(),
            script: OnceLock::new(),
        }
    }

    pub(super) fn nominal_script(&self) -> Result<Option<Scripted>, Fault> {
        if self.script.get().is_none() && self.product.script().is_some() {
            self.model.check()?;
            self.product.check()?;
            let script = self.scripted()?;
            self.script.get_or_init(|| script);
        }
        Ok(self.script.get().cloned().flatten())
    }

    /// The keys of the model, then those of the product.
    pub fn keys(&self) -> impl Iterator<Item = &'static Key> + use<> {
        self.model.kind().keys.iter().chain(self.product.kind().keys)
    }

    /// What a sweep can move, and a Greek differentiate by.
    pub fn parameters(&self) -> Vec<&'static str> {
        self.model.parameters(self.assets()).chain(self.product.parameters(self.assets())).collect()
    }

    /// The parameter of a name, as an output needs it. With no asset's number, it is that of all the assets.
    pub fn parameter_named(&self, name: &str) -> Option<&'static str> {
        let names = self.parameters().into_iter().flat_map(|own| [own, split(own).0]);
        names.into_iter().find(|own| *own == name)
    }

    /// The value of a parameter. That of a compound one is its first number that is not zero.
    pub fn parameter(&self, name: &str) -> Option<f64> {
        self.model.parameter(name).or_else(|| self.product.parameter(name))
    }

    /// Whether a parameter is a curve, a list, a matrix or a surface, which moves as a whole.
    pub fn is_compound(&self, name: &str) -> bool {
        self.whole(name).is_some_and(|value| !matches!(value, Value::Real(_)))
    }

    pub(crate) fn whole(&self, name: &str) -> Option<&Value> {
        self.model.whole(name).or_else(|| self.product.whole(name))
    }

    /// What a parameter means. One asset's own means what that of all assets does.
    pub fn role(&self, name: &str) -> Option<Role> {
        self.model.role(name).or_else(|| self.product.role(name))
    }

    /// Whether points that differ in a parameter walk different paths, where the spot only scales them.
    pub fn moves_the_walk(&self, name: &str) -> bool {
        let only_pays = |role: Role| role == Role::Spot || role.is_read_by_payoff();
        name.contains('.') || !self.role(name).is_some_and(only_pays)
    }

    /// Whether the job leaves out a key that then has no effect, as it may a rebate or dividends.
    pub fn leaves_out(&self, name: &str) -> bool {
        self.model.leaves_out(name) || self.product.leaves_out(name)
    }

    /// The number of the model's assets.
    pub fn assets(&self) -> usize {
        count_assets(&self.model).unwrap_or(1)
    }

    /// The same with some parameters moved. One asset's own move after all assets'.
    pub(super) fn moved<'a>(
        &self,
        moved: impl IntoIterator<Item = (&'a str, f64)>,
        scaled: &[&str],
    ) -> Result<Self, Fault> {
        let (mut inputs, mut of_one_asset) =
            (Self::new(self.model.clone(), self.product.clone()), Vec::new());
        (inputs.has_free_steps, inputs.dating) = (self.has_free_steps, self.dating.clone());
        for (name, value) in moved {
            match name.contains('.') {
                true => of_one_asset.push((name, value)),
                false => inputs.move_to(name, value, scaled.contains(&name))?,
            }
        }
        of_one_asset
            .into_iter()
            .try_for_each(|(name, value)| inputs.move_to(name, value, scaled.contains(&name)))?;
        Ok(inputs)
    }

    /// Gives `moved` the nearest valid correlations if it needs them, and says how much they changed.
    pub(super) fn mend_correlations(&self, moved: &mut Self) -> Option<f64> {
        let name = self.keys().find(|key| matches!(key.shape, Shape::Correlation))?.name;
        let Nearest { matrix, change } = match moved.whole(name) == self.whole(name) {
            true => self.nearest.get_or_init(|| nearest_correlation(&self.model)).clone(),
            false => nearest_correlation(&moved.model),
        }?;
        moved.model.set(name, matrix);
        Some(change)
    }

    pub(crate) fn move_to(&mut self, name: &str, value: f64, is_scaled: bool) -> Result<(), Fault> {
        let assets = self.assets();
        let mut both = [&mut self.model, &mut self.product].into_iter();
        if both.any(|terms| terms.move_to(name, value, is_scaled, assets)) {
            return Ok(());
        }
        Err(Fault::new(&[], format!("there is no parameter `{name}`"), "remove it"))
    }
}

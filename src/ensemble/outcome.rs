//! What one instance came to.

use super::column::Type;
use super::fields::{Fields, Stored};
use super::quantity::{Ending, Quantity, Status};
use crate::config::Saved;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Outcome {
    values: [f64; Quantity::ALL.len()],
    pub steps: u64,
    pub unconverged: u64,
    pub redraws: u32,
}

/// That of an instance that was not computed.
impl Default for Outcome {
    fn default() -> Self {
        let values = std::array::from_fn(|place| Quantity::ALL[place].about().kind.blank());
        Self { values, steps: 0, unconverged: 0, redraws: 0 }
    }
}

impl Outcome {
    pub(super) fn of(ending: &Ending, steps: u64, unconverged: u64, redraws: u32) -> Self {
        let values = std::array::from_fn(|place| Quantity::ALL[place].measure(ending));
        Self { values, steps, unconverged, redraws }
    }

    /// That of an instance which cannot begin, as its predecessor has ended with `status`.
    pub(super) fn after(status: Status) -> Self {
        let mut outcome = Self::default();
        outcome.values[Quantity::Status as usize] = f64::from(status as u8);
        outcome
    }

    pub fn get(&self, quantity: Quantity) -> f64 {
        self.values[quantity as usize]
    }

    pub fn status(&self) -> Status {
        Status::from_code(self.get(Quantity::Status)).unwrap_or(Status::NotComputed)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Finished {
    pub id: usize,
    /// A place in the run's list of devices.
    pub device: usize,
    pub outcome: Outcome,
    pub history: Vec<f64>,
    /// The last state, where another instance goes on from it.
    pub end: Option<Box<Saved>>,
}

impl Stored for Finished {
    fn fields(&mut self, fields: &mut dyn Fields) {
        let outcome = &mut self.outcome;
        fields.one(("run", "instance"), &mut self.id);
        fields.one(("run", "device"), &mut self.device);
        fields.one(("run", "steps"), &mut outcome.steps);
        fields.one(("run", "unconverged"), &mut outcome.unconverged);
        fields.one(("run", "redraws"), &mut outcome.redraws);
        fields.list(("run", "history"), Type::F64, &mut self.history);
        for (quantity, value) in Quantity::ALL.iter().zip(&mut outcome.values) {
            fields.number(("result", quantity.name()), quantity.about().kind, value);
        }
        let mut phases = Vec::from_iter(self.end.iter().flat_map(|end| end.phases));
        fields.list(("state", "phases"), Type::F64, &mut phases);
        if let Ok(phases) = phases.try_into() {
            let end = self.end.get_or_insert_default();
            end.phases = phases;
            fields.all(("state", "base"), &mut end.base);
            fields.state(&mut end.state);
        }
    }
}

//! Statistics that are gathered over some legs, and then handed on.

use super::fields::Fields;
use crate::engine::Tally;

/// Most stretches are one leg, and so need no room between two legs.
#[derive(Clone, Debug, Default)]
pub(super) struct Stretch(Option<Box<Tally>>);

impl Stretch {
    pub fn steps(&self) -> u64 {
        self.0.as_ref().map_or(0, |so_far| so_far.steps)
    }

    /// Takes in a leg. If that `is_last`, it gives the whole and begins anew.
    #[inline(always)]
    pub fn add(&mut self, leg: &Tally, is_last: bool) -> Option<Tally> {
        if is_last && self.0.is_none() {
            return Some(*leg);
        }
        self.0.get_or_insert_default().merge(leg);
        self.0.take_if(|_| is_last).map(|whole| *whole)
    }

    pub fn fields(&mut self, group: &str, fields: &mut dyn Fields) {
        fields.tally(group, self.0.get_or_insert_default());
    }
}

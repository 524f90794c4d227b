//! Lets go of the switches of the equations for a time, and takes them up again. The conditions of the
//! events are watched throughout.

use super::Watcher;
use crate::model::DynModel;
use crate::nonsmooth::{Answer, RootReader, Switch};
use crate::number::Real;

impl<T: Real> Watcher<'_, T> {
    /// The work that has gone into the switches, in readings of them all.
    pub fn readings(&self) -> usize {
        self.search.effort.readings
    }

    /// Lets the searches along the next step take only so many more `readings`.
    pub fn limit_search(&mut self, readings: Option<usize>) {
        self.search.effort.limit = readings.map(|more| self.readings().saturating_add(more));
    }

    pub fn is_past_limit(&self) -> bool {
        self.search.effort.is_past_limit()
    }

    /// Whether the equations have at least so many `switches`, and nothing needs them to be watched.
    pub fn may_capture(&self, model: &dyn DynModel<T>, switches: usize) -> bool {
        self.search.watches_equations
            && self.search.of_equations >= switches
            && !self.follows_instants()
            && !model.is_sliding()
    }

    pub fn capture(&mut self, model: &mut dyn DynModel<T>) {
        (self.status.captures, self.search.watches_equations) = (true, false);
        self.limit_search(None);
        self.search.switches[..self.search.of_equations].fill(Switch::new());
        self.resume(model);
    }

    /// Watches them again, from their outcomes at `t` and `y`.
    pub fn track(&mut self, model: &mut dyn DynModel<T>, t: T, y: &[T]) {
        (self.status.captures, self.search.watches_equations) = (false, true);
        let switches = &mut self.search.switches[..self.search.of_equations];
        let reader = &mut RootReader::new(switches, Answer::Outcomes);
        model.read_equation_roots(reader, t, y, self.search.f);
        switches.iter_mut().filter(|switch| switch.has_changed()).for_each(Switch::shift);
        self.resume(model);
    }
}

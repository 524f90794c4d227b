//! Events that are postponed, have priorities, fire at the start or can be called off, as those of SBML may.

use super::Watcher;
use crate::model::DynModel;
use crate::number::Real;

impl<T: Real> Watcher<'_, T> {
    /// Makes those due that count a condition which holds at the start as turning true.
    pub(super) fn fire_at_start(&mut self, model: &dyn DynModel<T>) {
        for (k, event) in self.events.iter_mut().enumerate() {
            event.due += usize::from(event.holds && model.rule(k).fires_at_start);
        }
    }

    /// Calls off those that need their condition to hold until they act.
    pub(super) fn cancel_lapsed(&mut self, model: &dyn DynModel<T>) {
        for (k, event) in self.events.iter_mut().enumerate() {
            if !event.holds && !model.rule(k).is_persistent {
                event.due = 0;
                #[cfg(feature = "alloc")]
                self.status.delays.cancel(k);
            }
        }
    }

    /// The event to fire next. All that are to be postponed come before any acts, and then the one with
    /// the highest priority, or else the first.
    pub fn choose(&self, model: &dyn DynModel<T>, t: T, y: &[T]) -> Option<usize> {
        if !self.properties.has_event_rules {
            return self.next_due();
        }
        #[cfg(feature = "alloc")]
        for (k, event) in self.events.iter().enumerate().filter(|each| each.1.due > 0) {
            if model.rule(k).is_postponed && event.due > self.status.delays.ripe(k) {
                return Some(k);
            }
        }
        let mut best: Option<(usize, T)> = None;
        model.priorities(t, y, &mut |k, priority| {
            if self.events[k].due > 0 && best.map_or(!priority.is_nan(), |best| priority > best.1) {
                best = Some((k, priority));
            }
        });
        best.map(|best| best.0).or(self.next_due())
    }

    /// What the event in hand captured when it was triggered.
    pub fn captured(&self) -> &[T] {
        #[cfg(feature = "alloc")]
        return &self.status.delays.captured;
        #[cfg(not(feature = "alloc"))]
        &[]
    }
}

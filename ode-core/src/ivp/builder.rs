//! The options that a single problem and an ensemble share.

/// Methods for a type that has `options`, and a system of type `S`.
macro_rules! option_methods {
    () => {
        /// The relative tolerance: 1e-6 by default, and 1e-5 in `f32`.
        ///
        /// Each step keeps the root mean square of `error / (atol + rtol · |y|)` below 1.
        #[inline]
        pub fn rtol(mut self, rtol: Time<S>) -> Self {
            self.options.rtol = rtol;
            self
        }

        /// The absolute tolerance: 1e-9 by default, and 1e-7 in `f32`.
        #[inline]
        pub fn atol(mut self, atol: Time<S>) -> Self {
            (self.options.atol, self.options.atol_each) = (atol, None);
            self
        }

        /// An absolute tolerance for each state.
        pub fn atol_each(mut self, atol: S::State) -> Self {
            let list = self.options.atol_each.insert($crate::storage::List::Empty);
            $crate::state::State::values(&atol).for_each(|value| list.push(*value));
            self
        }

        /// The longest step allowed.
        #[inline]
        pub fn max_step(mut self, length: Time<S>) -> Self {
            self.options.max_step = length;
            self
        }

        /// The length of the first step to try, in place of an estimate.
        #[inline]
        pub fn first_step(mut self, length: Time<S>) -> Self {
            self.options.first_step = Some(length);
            self
        }

        /// The most accepted steps allowed. The default is 1,000,000, and 1,000 more for each time that
        /// an event lists. Fixed steps have no limit by default.
        #[inline]
        pub fn max_steps(mut self, count: usize) -> Self {
            self.options.max_steps = Some(count);
            self
        }

        /// Takes steps of this length, without error control. The last may be shorter.
        #[inline]
        pub fn fixed_step(mut self, length: Time<S>) -> Self {
            self.options.pace = $crate::control::Pace::Length(length);
            self
        }

        /// Takes this many equal steps, without error control.
        #[inline]
        pub fn n_steps(mut self, count: usize) -> Self {
            self.options.pace = $crate::control::Pace::Count(count);
            self
        }

        /// Whether steps end where an `if`, `abs`, `min`, `max`, `clamp`, `sign` or `floor` in the
        /// equations switches. They do by default, but for those of a grid that it is quicker to hold
        /// to the tolerance in passing. Events are found either way.
        pub fn detect_switches(mut self, detects: bool) -> Self {
            self.options.detects_switches = detects;
            self
        }

        /// Adds times that a step must end on, in any order. Those outside the span are ignored.
        ///
        /// The method starts afresh at each, so the system may jump there.
        pub fn stops(
            mut self,
            times: impl IntoIterator<Item: ::core::borrow::Borrow<Time<S>>>,
        ) -> Self {
            times
                .into_iter()
                .for_each(|t| self.options.stops.push(*::core::borrow::Borrow::borrow(&t)));
            self
        }
    };
}
pub(crate) use option_methods;

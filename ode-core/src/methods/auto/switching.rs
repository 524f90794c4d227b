//! When to change between an explicit method and an implicit one.
//!
//! The measure is the *stiffness ratio*: the step times the spectral radius, over the explicit method's
//! stability bound. An explicit method cannot keep it above 1, but stiffness may already cost it
//! accuracy well below that, and an implicit method of high order may pass 1 with no stiffness at
//! all. So in between, each is tried, and dismissed for a growing time whenever it fails.
//!
//! Switching by the ratio is as in LSODA (Petzold 1983). The trials and their back-off are our own.

use core::mem::replace;

use crate::control::SpectralRadius;

/// The stiffness ratio at which the implicit method is tried: at first, and after false alarms.
const TRY_ABOVE: f64 = 0.4;
const HIGHEST_THRESHOLD: f64 = 0.7;
/// The stiffness ratio below which the explicit method is tried.
const TRY_BELOW: f64 = 1.5;
/// The stiffness ratio below which the explicit method could well take the implicit one's steps.
const LEAVE_BELOW: f64 = 0.15;
/// How much longer implicit steps have to be to pay for themselves.
const WORTHWHILE: f64 = 1.5;
/// Counts of attempted steps.
const SHORTEST_INTERVAL: usize = 4;
const LONGEST_INTERVAL: usize = 64;
const TRIAL: usize = 12;
/// The part of an explicit solve's time that may go on looks.
const LOOKING: f64 = 0.02;
/// A trial takes at least as long as this many explicit steps, so it cannot pay if fewer are left.
const LAST_STEPS: f64 = 2.0 * TRIAL as f64;

pub struct Switching {
    stability: f64,
    stiff: bool,
    /// The last estimate of the spectral radius, over `stability`, and times any `advantage`.
    rate: f64,
    advantage: f64,
    threshold: f64,
    since_look: usize,
    time_of_look: f64,
    /// Up to the last look.
    since_switch: usize,
    /// No look is taken before the first count of steps, and one is taken at the second.
    quiet: usize,
    interval: usize,
    longest_interval: usize,
    /// The explicit step that the implicit method is on trial against.
    on_trial_against: Option<f64>,
    /// Whether the method in use has had to start afresh, with short steps that say little of it.
    has_restarted: bool,
    /// The explicit steps before it is next tried on a solution that is all but still.
    stillness: usize,
    /// The length of the implicit method's next trial.
    trial: usize,
    /// The quiet time after the implicit method's next failed trial.
    penalty: usize,
    /// The implicit steps before the explicit method's next trial.
    patience: usize,
}

impl Switching {
    /// `look` is the price of a look at the stiffness, in explicit steps.
    pub fn new(stability: f64, look: f64) -> Self {
        Self {
            longest_interval: ((look / LOOKING) as usize).max(SHORTEST_INTERVAL),
            stability,
            stiff: false,
            rate: 0.0,
            advantage: 1.0,
            threshold: TRY_ABOVE,
            since_look: 0,
            time_of_look: f64::NAN,
            since_switch: 0,
            quiet: SHORTEST_INTERVAL,
            interval: SHORTEST_INTERVAL,
            on_trial_against: None,
            has_restarted: false,
            stillness: LONGEST_INTERVAL,
            trial: TRIAL,
            penalty: 4 * TRIAL,
            patience: TRIAL,
        }
    }

    #[inline(always)]
    pub fn is_stiff(&self) -> bool {
        self.stiff
    }

    /// Counts a step of length `h`, and says whether to estimate the spectral radius before it. `left`
    /// is the time in which a switch has to pay.
    #[inline(always)]
    pub fn is_due(&mut self, h: f64, left: f64, adaptive: bool) -> bool {
        self.count_step();
        // One unstable step of fixed length cannot be taken back.
        self.is_time(self.since_look, h, left, self.stiff)
            || !adaptive && !self.stiff && self.quiet != usize::MAX
    }

    /// Whether [`Switching::is_due`] will say so of an adaptive step of about `h`.
    #[inline(always)]
    pub fn will_be_due(&self, h: f64, left: f64, may_be_stiff: bool) -> bool {
        self.is_time(self.since_look + 1, h, left, may_be_stiff && self.stiff)
    }

    #[inline(always)]
    pub fn count_step(&mut self) {
        self.since_look += 1;
    }

    #[inline(always)]
    pub fn note_restart(&mut self, is_restart: bool) {
        self.has_restarted |= is_restart;
    }

    #[inline(always)]
    fn is_time(&self, since_look: usize, h: f64, left: f64, stiff: bool) -> bool {
        let ratio = h * self.rate;
        let suspicious = if stiff { ratio < LEAVE_BELOW } else { ratio > self.threshold };
        (suspicious || since_look >= self.interval)
            && since_look >= self.quiet
            && (stiff || left > LAST_STEPS * h)
    }

    /// Takes note that a stiff step has this price, in explicit ones. One that is cheaper than usual
    /// counts as that much longer.
    #[cfg(feature = "alloc")]
    pub fn set_price(&mut self, price: f64) {
        self.advantage = f64::max(WORTHWHILE / price, 1.0);
    }

    /// Before a step of length `h` from the time `t`.
    pub fn favours_a_switch(&mut self, [t, h]: [f64; 2], radius: f64, adaptive: bool) -> bool {
        // One step may be short for a passing reason, such as an event, which is no fault of the method.
        let mean = (t - replace(&mut self.time_of_look, t)).abs() / self.since_look as f64;
        let h = if self.stiff && mean > h { mean } else { h };
        let advantage = if self.stiff { self.advantage } else { 1.0 };
        self.rate = advantage * radius / self.stability;
        let ratio = h * self.rate;
        self.since_switch += self.since_look;
        (self.since_look, self.quiet) = (0, SHORTEST_INTERVAL);
        self.interval = if self.stiff {
            (2 * self.interval).min(LONGEST_INTERVAL)
        } else {
            // Each look that is put off risks no more steps than a few looks would cost.
            (2 * self.interval).max(self.longest_interval / 3).min(self.longest_interval)
        };
        if !self.stiff {
            self.on_trial_against = adaptive.then_some(h);
            return ratio > self.threshold;
        }
        match self.on_trial_against.take() {
            Some(explicit) if advantage * h < WORTHWHILE * explicit && ratio < WORTHWHILE => {
                // A trial of a method that is this cheap loses little, and a disturbed one shows little.
                let is_lenient = advantage > 1.0 || self.has_restarted;
                self.quiet = if is_lenient { self.penalty / 4 } else { self.penalty };
                self.penalty = self.penalty.saturating_mul(4);
                // Steps at the edge of stability leave fast modes ringing, and a whole trial may go on
                // following those as they die.
                if explicit * self.rate > HIGHEST_THRESHOLD * advantage {
                    self.trial = self.trial.saturating_mul(2);
                }
                true
            }
            // Its order has lengthened the steps, and not its stability.
            Some(_) if ratio < 1.0 => {
                self.threshold = f64::min(1.25 * self.threshold, HIGHEST_THRESHOLD);
                true
            }
            None if adaptive && ratio < TRY_BELOW && self.since_switch >= self.patience => {
                self.patience = self.patience.saturating_mul(4);
                true
            }
            // It has paid, so what led to its trial was no false alarm.
            Some(_) => {
                (self.stillness, self.penalty) =
                    (LONGEST_INTERVAL, (self.penalty / 4).max(4 * TRIAL));
                false
            }
            None => ratio < LEAVE_BELOW,
        }
    }

    /// After a look that has favoured no switch, before a step of `h`. Where terms of f cancel, their rounding
    /// can hold the explicit method well within its stability, on a solution that hardly moves. Its `pace` is in
    /// units of the spectral radius.
    pub fn suspects_rounding(&mut self, h: f64, pace: impl FnOnce() -> f64) -> bool {
        let is_suspect = !self.stiff
            && self.since_switch >= self.stillness
            && SpectralRadius::holds_still(h * self.rate, pace());
        if is_suspect {
            self.stillness = self.stillness.saturating_mul(4);
        }
        is_suspect
    }

    pub fn switch(&mut self) {
        self.stiff = !self.stiff;
        if self.stiff {
            self.quiet = self.trial;
        }
        (self.interval, self.since_switch, self.has_restarted) = (TRIAL, 0, false);
    }

    pub fn never_look_again(&mut self) {
        self.quiet = usize::MAX;
    }
}

//! When to change between an explicit method and an implicit one.
//!
//! The measure is the *strain*: the step times the spectral radius, over the explicit method's
//! stability bound. An explicit method cannot keep it above 1, but stiffness may already cost it
//! accuracy well below that. So the implicit method is tried early, and dismissed for a growing
//! time whenever it does not lengthen the steps enough.

/// The strain at which the implicit method is tried.
const TRY_ABOVE: f64 = 0.4;
/// The strain below which the explicit method could take the implicit one's steps.
const LEAVE_BELOW: f64 = 0.15;
/// How much longer implicit steps have to be to pay for themselves.
const WORTHWHILE: f64 = 1.5;
/// Counts of attempted steps.
const SHORTEST_INTERVAL: usize = 4;
const LONGEST_INTERVAL: usize = 64;
const TRIAL: usize = 12;

pub struct Switching {
    stability: f64,
    stiff: bool,
    /// The last estimate of the spectral radius, over `stability`.
    rate: f64,
    since_look: usize,
    /// No look is taken before the first count of steps, and one is taken at the second.
    quiet: usize,
    interval: usize,
    /// The explicit step that the implicit method is on trial against.
    on_trial_against: Option<f64>,
    /// The quiet time after the next failed trial.
    penalty: usize,
}

impl Switching {
    pub fn new(stability: f64) -> Self {
        Self {
            stability,
            stiff: false,
            rate: 0.0,
            since_look: 0,
            quiet: SHORTEST_INTERVAL,
            interval: SHORTEST_INTERVAL,
            on_trial_against: None,
            penalty: 4 * TRIAL,
        }
    }

    #[inline(always)]
    pub fn is_stiff(&self) -> bool {
        self.stiff
    }

    /// Counts a step of length `h`, and says whether to estimate the spectral radius before it.
    #[inline(always)]
    pub fn is_due(&mut self, h: f64, adaptive: bool) -> bool {
        self.since_look += 1;
        let strain = h * self.rate;
        let suspicious = if self.stiff { strain < LEAVE_BELOW } else { strain > TRY_ABOVE };
        let is_time =
            self.since_look >= self.quiet && (suspicious || self.since_look >= self.interval);
        // One unstable step of fixed length cannot be taken back.
        is_time || !adaptive && !self.stiff && self.quiet != usize::MAX
    }

    pub fn favours_a_switch(&mut self, h: f64, radius: f64, adaptive: bool) -> bool {
        self.rate = radius / self.stability;
        let strain = h * self.rate;
        (self.since_look, self.quiet) = (0, SHORTEST_INTERVAL);
        self.interval = (2 * self.interval).min(LONGEST_INTERVAL);
        if !self.stiff {
            self.on_trial_against = adaptive.then_some(h);
            return strain > TRY_ABOVE;
        }
        match self.on_trial_against.take() {
            Some(explicit) if h < WORTHWHILE * explicit && strain < WORTHWHILE => {
                self.quiet = self.penalty;
                self.penalty = self.penalty.saturating_mul(4);
                true
            }
            _ => strain < LEAVE_BELOW,
        }
    }

    pub fn switch(&mut self) {
        self.stiff = !self.stiff;
        if self.stiff {
            self.quiet = TRIAL;
        }
        self.interval = TRIAL;
    }

    pub fn never_look_again(&mut self) {
        self.quiet = usize::MAX;
    }
}

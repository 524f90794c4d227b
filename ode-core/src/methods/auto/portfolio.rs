//! Which of the stiff methods to run on a system that may be large. The scheme is our own.
//!
//! Each method that is not running gathers *regret*: the work that it would have saved, by its
//! [`Prices`]. Once that would pay for a change, it is tried, as one buys skis after renting them for
//! their price. If it then does worse than the last one did, it goes, and needs more regret next time.
//!
//! Prices take the steps of each method to follow from those of the one in use. But a stiff reaction costs
//! `Rock4` its order, and damped waves cost `Bdf` its. So a method that factors also gathers *curiosity*: a small
//! share of the work that it would have saved with far longer steps.

use super::prices::{CHOICES, Choice, Prices};

/// A method has to promise this much to gather regret.
const MARGIN: f64 = 1.3;
/// The share of a hoped-for saving that counts as curiosity, and so goes on trials.
const CURIOSITY: f64 = 0.15;
/// A method is hoped to cost this many times less than its price.
const HOPE: f64 = 8.0;
/// A solve is taken to have so many steps, until it has shown how many.
const TYPICAL_STEPS: f64 = 100.0;
/// Steps are short when stiffness sets in, and only `Rock4` is cheap then. To start with another
/// method, on a guess of the steps to come, that has to promise as much as prices may be off by.
const DOUBT: f64 = 2.0;
/// On a spectrum near the imaginary axis, as of waves, no method but Radau is stable for much more than
/// this step times the spectral radius (Hairer and Wanner, Solving ODEs II, V.2).
const WAVE_STABILITY: f64 = 2.0;
/// The part of an explicit pair's work that counts as Radau's regret, when the others have lost to it.
const WAVE_SHARE: f64 = 1.0 / 16.0;
/// Modes at the edge of stability ring by up to so many tolerances.
const RINGING: f64 = 30.0;
/// The part of the past that a running mean keeps at each attempt.
const MEMORY: f64 = 0.85;

/// The method before, which this one is on trial against.
struct Trial {
    against: Choice,
    rate: f64,
    /// The work after which the trial is over.
    work: f64,
}

pub struct Portfolio {
    pub prices: Prices,
    pub radius: f64,
    /// The price of finding out more of what factors would cost: 0 once that is known, and infinite if
    /// there can be none.
    pub analysis: f64,
    pub has_seen_pattern: bool,
    pub current: Choice,
    regrets: [f64; CHOICES.len()],
    curiosities: [f64; CHOICES.len()],
    back_offs: [f64; CHOICES.len()],
    trial: Option<Trial>,
    /// The attempts that the method in use has left to get under way, before it is judged.
    grace: usize,
    /// The work and the time of the last few attempts.
    recent: [f64; 2],
    /// The step of `Rock4`, as accuracy would have it.
    reach: f64,
    /// About how many of the last attempts stability has held back.
    held_back: f64,
    /// Whether the spectrum is taken to be that of waves.
    has_waves: bool,
}

impl Portfolio {
    /// For a solve that has the time `left` to go.
    pub fn new(prices: Prices, analysis: f64, radius: f64, left: f64) -> Self {
        let reach = if left.is_finite() { left / TYPICAL_STEPS } else { 1e6 / radius };
        let (regrets, back_offs) = ([0.0; CHOICES.len()], [1.0; CHOICES.len()]);
        let current = Choice::Rock4;
        Self {
            prices,
            radius,
            analysis,
            has_seen_pattern: false,
            current,
            regrets,
            curiosities: regrets,
            back_offs,
            trial: None,
            grace: 0,
            recent: [0.0; 2],
            reach,
            held_back: 0.0,
            has_waves: false,
        }
    }

    fn rate(&self, choice: Choice) -> f64 {
        let mut reach = self.reach;
        if self.has_waves && choice != Choice::Radau {
            reach = reach.min(WAVE_STABILITY / (self.radius * self.prices.relative_step(choice)));
        }
        self.prices.rate(choice, reach, self.radius)
    }

    /// Takes note that the method in use has lost to an explicit pair, which has then done so much `work`
    /// and is still held back. Waves would explain that, and nothing else would if the solution changes at so
    /// slow a `pace`, in units of the spectral radius, that it only rings within its errors.
    pub fn resume(&mut self, work: f64, pace: f64) {
        for curiosity in self.curiosities.iter_mut().filter(|curiosity| **curiosity > 0.0) {
            *curiosity += CURIOSITY * work;
        }
        if self.current != Choice::Radau && self.analysis == 0.0 {
            let share = if pace < RINGING * self.prices.accuracy { 1.0 } else { WAVE_SHARE };
            self.regrets[Choice::Radau as usize] += share * work;
            self.has_waves = self.has_earned(Choice::Radau, f64::INFINITY);
        }
    }

    /// The price of a step of the method in use, as its steps now are.
    pub fn price_of_step(&self) -> f64 {
        self.prices.of_step(self.current, self.reach, self.radius)[1]
    }

    /// The cheapest way to go on for the time `left`, with any analysis that it needs.
    pub fn cheapest(&self, left: f64, allows: impl Fn(Choice) -> bool) -> Choice {
        let left = left.min(self.reach * TYPICAL_STEPS * TYPICAL_STEPS);
        let total = |&choice: &Choice| {
            // An analysis may be in vain, so it has to promise twice its price.
            let doubt = if choice == Choice::Rock4 { 1.0 } else { DOUBT };
            doubt * self.rate(choice) * left
                + if choice.factors() { 2.0 * self.analysis } else { 0.0 }
        };
        let choices = CHOICES.into_iter().filter(|&choice| allows(choice));
        choices
            .reduce(|best, other| if total(&other) < total(&best) { other } else { best })
            .unwrap_or(self.current)
    }

    /// Takes note that the method in use starts afresh.
    pub fn restart(&mut self) {
        self.grace = self.current.starting_steps();
    }

    pub fn is_starting(&self) -> bool {
        self.grace > 0
    }

    /// Takes note of an attempt of length `h`, which has cost `work`.
    pub fn record(&mut self, work: f64, h: f64, is_accepted: bool, is_capped: bool) {
        if self.grace > 0 {
            self.grace -= 1;
            return;
        }
        let time = if is_accepted { h } else { 0.0 };
        self.recent = [MEMORY * self.recent[0] + work, MEMORY * self.recent[1] + time];
        if self.current.rock_order().is_some() {
            let change = if is_accepted { if is_capped { 1.0 } else { -1.0 } } else { 8.0 };
            self.held_back = f64::max(self.held_back + change, 0.0);
        }
        if is_accepted {
            // The longer that a method has been held back, the more another is hoped to gain.
            self.reach =
                h / self.prices.relative_step(self.current) * f64::max(self.held_back / 16.0, 1.0);
        }
        for choice in CHOICES {
            let rate = match &self.trial {
                Some(trial) if trial.against == choice => trial.rate,
                _ => {
                    let (rate, curiosity) =
                        (self.rate(choice), &mut self.curiosities[choice as usize]);
                    if choice.factors() {
                        *curiosity =
                            f64::max(*curiosity + CURIOSITY * (work - rate / HOPE * time), 0.0);
                    }
                    MARGIN * rate
                }
            };
            let regret = &mut self.regrets[choice as usize];
            *regret = f64::max(*regret + work - rate * time, 0.0);
        }
        if let Some(trial) = &mut self.trial {
            trial.work -= work;
        }
        self.trial.take_if(|trial| trial.work < 0.0);
    }

    fn price_of_change(&self, to: Choice) -> f64 {
        let start = |choice| self.prices.of_start(choice, self.reach, self.radius);
        start(self.current) + start(to) + if to.factors() { self.analysis } else { 0.0 }
    }

    /// The method that has earned a trial, if the time `left` is enough to gain by it.
    pub fn challenger(&self, left: f64) -> Option<Choice> {
        let at_stake = left * self.recent[0] / self.recent[1];
        CHOICES
            .into_iter()
            .find(|&choice| choice != self.current && self.has_earned(choice, at_stake))
    }

    fn has_earned(&self, choice: Choice, at_stake: f64) -> bool {
        let curiosity = if self.is_starting() { 0.0 } else { self.curiosities[choice as usize] };
        let regret = self.regrets[choice as usize].max(curiosity);
        regret > 0.0
            && regret.min(0.5 * at_stake)
                > self.back_offs[choice as usize] * self.price_of_change(choice)
    }

    /// Whether a method would do better than the one in use has lately.
    pub fn promises(&self, choice: Choice) -> bool {
        MARGIN * self.rate(choice) < self.recent[0] / self.recent[1]
    }

    /// Takes note that the prices of factors have changed.
    pub fn reprice(&mut self) {
        for choice in CHOICES.into_iter().filter(|choice| choice.factors()) {
            if !self.promises(choice) {
                self.regrets[choice as usize] = 0.0;
            }
            if self.rate(choice) > HOPE * self.recent[0] / self.recent[1] {
                self.curiosities[choice as usize] = 0.0;
            }
        }
    }

    pub fn change_to(&mut self, choice: Choice) {
        let (against, rate) = (self.current, self.recent[0] / self.recent[1]);
        let has_failed = self.trial.take().is_some_and(|trial| trial.against == choice);
        if has_failed {
            self.back_offs[against as usize] *= 4.0;
        } else if rate.is_finite() {
            self.back_offs[against as usize] *= 1.5;
            // One that the prices do not favour has to win by as much as they may be off.
            let is_curious = self.curiosities[choice as usize] > self.regrets[choice as usize];
            let rate = if is_curious { rate / DOUBT } else { rate };
            self.trial = Some(Trial { against, rate, work: 8.0 * self.price_of_change(choice) });
        }
        self.has_waves &= choice == Choice::Radau;
        self.curiosities = Default::default();
        (self.current, self.regrets, self.recent, self.held_back) =
            (choice, Default::default(), [0.0; 2], 0.0);
    }
}

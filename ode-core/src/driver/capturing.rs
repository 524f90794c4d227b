//! Steps across the switches of the equations, where they change too often to stop at each.
//!
//! *Tracking* a change costs many evaluations of the whole of f, so on a grid with switches in each cell
//! its work grows as the square of the cells. *Capturing* lets f follow its switches, and leaves them to
//! the error control. The words are Acary and Brogliato's (Numerical Methods for Nonsmooth Dynamical
//! Systems, 2008). An error estimate may miss a corner, and cannot see a pulse between its stages, so each
//! step is also held to the [`Deviation`](crate::algebra::Deviation) of f.
//!
//! A solve captures only while that gains time more quickly than tracking last did. Jumps in f, a slide or a
//! narrow pulse make its steps short, and so are tracked. It also captures where the search of one step
//! would take longer than a short solve, as among switches on quotients that are all but 0/0.

use alloc::vec::Vec;
use core::mem::replace;

use super::Driver;
use crate::algebra::Sampled;
use crate::control::step_factor;
use crate::model::{Piece, Step, Verdict};
use crate::number::{Dual, Number, Real, resolution};

/// Fewer switches than this are always tracked.
const MIN_SWITCHES: usize = 16;
/// So is a short solve, where little could be saved: until its work times its switches comes to this.
const FIRST_WORK: f64 = 32_768.0;
/// Work is counted in attempts that capture. These are the prices of one that tracks, and of a reading
/// of the switches.
const TRACKED_ATTEMPT: f64 = 0.5;
const READING: f64 = 0.125;
/// So much work shows how it goes.
const WINDOW: f64 = 32.0;
/// No step in it may be more than this part of its time.
const STEADY: f64 = 0.25;
/// Tracking is the more accurate, so capturing has to be this much quicker.
const MARGIN: f64 = 1.5;
/// A first spell may take this many times the work of the tracking that it is measured against.
const FIRST_SPELL: f64 = 16.0;
/// A step that is rejected down to this part of the longest has met something that only tracking gets past.
const COLLAPSE: f64 = 1e-3;
/// A corner makes a step err by up to this part of its length times the deviation: about the weight of an
/// outer stage. For a jump, it is that of an inner one.
const CORNER_WEIGHT: f64 = 0.05;
const JUMP_WEIGHT: f64 = 0.3;

pub struct Routines<T: Real> {
    /// Chooses between tracking and capturing, before an attempt.
    pub choose: fn(&mut Driver<'_, T>),
    /// Captures from the start of a step whose search has given up.
    pub take_over: fn(&mut Driver<'_, T>),
    /// Judges a step that has captured, and would be followed by one this many times as long.
    pub vet: fn(&mut Driver<'_, T>, &Step<T>, T) -> Verdict<T>,
}

impl<T: Real> Routines<T> {
    pub const ALL: Self = Self { choose, take_over, vet };
}

pub struct Capturing<T> {
    /// Where the solve was when its course was last weighed.
    mark: Mark,
    /// The time of the last attempt, and the longest step of the present window or spell.
    t: f64,
    longest_step: f64,
    /// The work that tracking is given before the next spell.
    patience: f64,
    spell: Spell,
    /// The state and f.
    samples: Vec<Sampled<T>>,
}

/// A time, with the counts up to it.
#[derive(Clone, Copy, Default)]
struct Mark {
    t: f64,
    steps: usize,
    attempts: usize,
    readings: usize,
}

impl Mark {
    /// The work up to it, at the prices of tracking.
    fn work(&self) -> f64 {
        READING * self.readings as f64 + TRACKED_ATTEMPT * self.attempts as f64
    }
}

/// A stretch of capturing.
#[derive(Default)]
struct Spell {
    /// The time that a unit of work has to gain.
    pace: f64,
    /// The work that it may take, since the pace goes out of date, and that it has taken.
    allowed: f64,
    work: f64,
    /// The work that it has saved, and that it may yet lose.
    gain: f64,
    credit: f64,
    /// The steps in a row in which no switch has mattered.
    calm_steps: usize,
    /// Whether the search has given up, so that tracking is no quick way past a jump.
    is_forced: bool,
}

impl<T: Real> Capturing<T> {
    pub fn new(t: T) -> Self {
        let mark = Mark { t: t.as_f64(), ..Mark::default() };
        let (spell, samples) = (Spell::default(), Vec::new());
        Self { mark, t: mark.t, longest_step: 0.0, patience: WINDOW, spell, samples }
    }
}

impl<T: Real> Driver<'_, T> {
    fn mark(&self) -> Mark {
        let (steps, readings) = (self.status.steps, self.watcher.readings());
        Mark { t: self.clock.t.as_f64(), steps, attempts: steps + self.status.rejected, readings }
    }

    /// Whether a solve that has taken this much `work` may capture.
    fn may_capture(&mut self, work: f64) -> bool {
        let switches = MIN_SWITCHES.max((FIRST_WORK / work) as usize);
        // A series holds each switch as it is at the start of the step.
        self.adaptive
            && self.abilities.interpolates
            && !self.abilities.is_polynomial
            && self.watcher.may_capture(self.method.context().model, switches)
    }

    /// Starts a spell, which has to beat the tracking since the last mark.
    fn capture(&mut self) {
        let (now, own) = (self.mark(), &mut self.status.capturing);
        let (elapsed, work) = ((now.t - own.mark.t).abs(), now.work() - own.mark.work());
        let allowed = f64::max(FIRST_SPELL * work, 4.0 * own.spell.work);
        let pace = MARGIN * elapsed.max(resolution(self.clock.t).as_f64()) / work;
        own.spell = Spell { pace, allowed, credit: WINDOW, ..Spell::default() };
        (own.mark, own.longest_step) = (now, 0.0);
        self.watcher.capture(self.method.context().model);
    }
}

#[inline(never)]
fn choose<T: Real>(driver: &mut Driver<'_, T>) {
    let (now, own) = (driver.mark(), &mut driver.status.capturing);
    own.longest_step = own.longest_step.max((now.t - replace(&mut own.t, now.t)).abs());
    if driver.watcher.captures() {
        review_spell(driver, now);
    } else {
        review_tracking(driver, now);
    }
    // Where capturing fails too, the patience grows until the search gets through.
    let limit = f64::max(FIRST_WORK / MIN_SWITCHES as f64, driver.status.capturing.patience);
    let may_give_up = driver.may_capture(limit);
    driver.watcher.limit_search(may_give_up.then_some((limit / READING) as usize));
}

fn review_tracking<T: Real>(driver: &mut Driver<'_, T>, now: Mark) {
    let own = &driver.status.capturing;
    let (elapsed, work) = ((now.t - own.mark.t).abs(), now.work() - own.mark.work());
    let attempts = (now.attempts - own.mark.attempts) as f64;
    // Steps that are still growing say nothing of the pace that they will reach. That is not worth
    // waiting for where each costs a whole window.
    let is_growing = own.longest_step > STEADY * elapsed && work < WINDOW * attempts;
    if work < own.patience || is_growing {
        return;
    }
    if work > attempts && elapsed > 0.0 && driver.may_capture(now.work()) {
        return driver.capture();
    }
    (driver.status.capturing.mark, driver.status.capturing.longest_step) = (now, 0.0);
}

fn review_spell<T: Real>(driver: &mut Driver<'_, T>, now: Mark) {
    let Driver { method, clock, status, earlier, watcher, .. } = driver;
    let own = &mut status.capturing;
    let (last, spell) = (replace(&mut own.mark, now), &mut own.spell);
    let attempts = (now.attempts - last.attempts) as f64;
    let gain = (now.t - last.t).abs() / spell.pace - attempts;
    (spell.work, spell.gain) = (spell.work + attempts, spell.gain + gain);
    spell.credit = WINDOW.min(spell.credit + gain);
    let is_retry = attempts > 0.0 && now.steps == last.steps;
    let usual = if spell.is_forced { spell.pace } else { own.longest_step.max(spell.pace) };
    let shortest = f64::max(COLLAPSE * usual, resolution(clock.t).as_f64() / COLLAPSE);
    if is_retry && clock.proposal.as_f64().abs() < shortest
        || spell.credit < 0.0
        || spell.work > spell.allowed
        || spell.calm_steps as f64 > WINDOW
    {
        own.patience = if spell.gain > 0.0 { WINDOW } else { 2.0 * own.patience };
        own.longest_step = 0.0;
        watcher.track(method.context().model, clock.seen(), earlier);
    }
}

#[inline(never)]
fn take_over<T: Real>(driver: &mut Driver<'_, T>) {
    driver.watcher.rewind(driver.method.context().model, driver.clock.t, driver.earlier);
    driver.capture();
    driver.status.capturing.spell.is_forced = true;
}

#[inline(never)]
fn vet<T: Real>(driver: &mut Driver<'_, T>, step: &Step<T>, factor: T) -> Verdict<T> {
    driver.interpolate(step);
    let Driver { method, status, earlier, current, duals, .. } = driver;
    let ((cx, last), n, own) = (method.with_last_step(), current.len(), &mut status.capturing);
    let piece = Piece::of_step([step.t, step.end], [earlier, current], last.coefficients(n));
    // Samples tell nothing of a switch whose exponent or phase moves far between them. Shorter steps
    // might only creep up to a pole in it, so the spell is over.
    let [start, end] = [step.t, step.end].map(|t| {
        piece.write_with_derivative(t, step.h, duals);
        cx.model.switch_rates(Dual { value: t, tangent: step.h }, duals, false)
    });
    if start.ahead.max(end.behind).as_f64() > 1.0 {
        (own.spell.credit, own.spell.gain) = (f64::NEG_INFINITY, 0.0);
        return Verdict { accepted: false, factor: T::from_f64(0.9) };
    }
    let t =
        Sampled::along(|theta| theta * Number::splat(step.end - step.t) + Number::splat(step.t));
    own.samples.resize(2 * n, t);
    let (y, f) = own.samples.split_at_mut(n);
    for (i, y) in y.iter_mut().enumerate() {
        *y = Sampled::along(|theta| piece.sample(i, theta));
    }
    cx.model.deviate(t, y, f);
    // Few cells change in any one step, and a mean over all would let each of those err by far more.
    let error =
        |i: usize| f[i].deviation() / cx.tolerance.at(earlier, i).max(cx.tolerance.at(current, i));
    let weight = if cx.properties.may_slide { JUMP_WEIGHT } else { CORNER_WEIGHT };
    let error = weight * (step.h * (0..n).map(error).fold(T::zero(), T::max)).as_f64();
    let size = error * error;
    own.spell.calm_steps = if size == 0.0 { own.spell.calm_steps + 1 } else { 0 };
    // A corner errs as the square of the step.
    let (accepted, allowed) = (size <= 1.0, T::from_f64(step_factor(size, 1).max(0.1)));
    Verdict { accepted, factor: factor.min(allowed) }
}

//! Changes of switches that a step may pass over, since they leave its equations as they were. This
//! is our own.
//!
//! One kind is *inert*, as in a branch that is not taken. The other is a *window* that the state is
//! through at once, such as the `abs(v) < 1e-6` that guards a 0/0. To stop there would mean several
//! restarts, just where f is mostly rounding.

use super::Driver;
use crate::control::Clock;
use crate::error::Cause;
use crate::events::{Modes, Watcher};
use crate::model::{DynContext, Piece, Step};
use crate::number::{Dual, Plain, Real, all_finite};
use crate::storage::Workspace;

/// A window is at most this part of the step, and moves the state by this part of the tolerance.
const BRIEF: f64 = 1e-3;
const HARMLESS: f64 = 0.01;
/// Where a step and a window are sampled: unevenly, so that no period or symmetry fits.
const IN_STEP: [f64; 4] = [1.0, 0.0, 0.382, 0.718];
const IN_WINDOW: f64 = 0.382;
/// More changes in one step may be a flicker, which has to be stopped at to get its band.
const MAX_CHANGES: usize = 16;

pub type Routine<T> = fn(&mut Driver<'_, T>, (&Step<T>, T), T) -> Result<Option<T>, Cause>;

/// The first change in `step`, which ends at `to`, that calls for anything. The watcher has just found
/// the very `first`. If there is one, the equations are left in the modes that the step was taken in.
#[inline(never)]
pub fn first_interruption<T: Real>(
    driver: &mut Driver<'_, T>,
    (step, to): (&Step<T>, T),
    first: T,
) -> Result<Option<T>, Cause> {
    let model = driver.method.context().model;
    // Here f does not tell all that a switch does.
    let is_opaque = driver.setup.properties.has_mass
        || driver.watcher.follows_instants()
        || model.is_sliding()
        || model.clamps();
    let (mut from, mut entry, longest) = (first, None, step.h * T::from_f64(BRIEF));
    // A state that lifts off a surface may flicker, which is forgiven only at the start of a step.
    let is_at_start = driver.clock.is_before(first, driver.clock.t + longest);
    if is_opaque || is_at_start || !driver.adaptive {
        return Ok(Some(first));
    }
    for _ in 0..MAX_CHANGES {
        if from == to || driver.watcher.next_due().is_some() {
            return Ok(Some(from));
        }
        let beyond = if driver.clock.is_before(from + longest, to) { from + longest } else { to };
        if entry.is_none() && !Passage::new(driver, to).is_unchanged(Modes::Outcomes, beyond) {
            return Ok(Some(from));
        }
        let is_inert = is_inert(driver, (step, to));
        let mut passage = Passage::new(driver, to);
        let next = passage.next_change(from)?;
        entry = (!is_inert).then(|| entry.unwrap_or(from));
        from = match (next, entry) {
            (None, None) => return Ok(None),
            (Some(next), None) => next,
            (Some(next), Some(entry))
                if (next - entry).abs() <= longest.abs()
                    && passage.is_harmless(entry, [from, next]) =>
            {
                next
            }
            _ => break,
        };
        passage.hold(Modes::AtStart);
    }
    Passage::new(driver, to).start_over()
}

/// Whether the step would have been the same in the present modes.
fn is_inert<T: Real>(driver: &mut Driver<'_, T>, (step, to): (&Step<T>, T)) -> bool {
    let (span, mut passage) = ([driver.clock.t, to], Passage::new(driver, to));
    IN_STEP.iter().all(|&part| passage.is_unchanged(Modes::Present, between(span, part))) && {
        // A pulse that they have switched on may lie between the samples.
        passage.hold(Modes::Present);
        driver.setup.first_surprise.and_then(|march| march(driver, step)).is_none()
    }
}

fn between<T: Real>([from, to]: [T; 2], part: f64) -> T {
    if part < 1.0 { from + (to - from) * T::from_f64(part) } else { to }
}

struct Passage<'d, 'a, T: Real> {
    cx: DynContext<'d, T>,
    piece: Piece<'d, T>,
    clock: &'d Clock<T>,
    watcher: &'d mut Watcher<'a, T>,
    point: &'d mut [Dual<T>],
    y: &'d mut [T],
    /// f in the modes of the step, and in others.
    f: [&'d mut [T]; 2],
}

impl<'d, 'a, T: Real> Passage<'d, 'a, T> {
    #[inline(never)]
    fn new(driver: &'d mut Driver<'a, T>, to: T) -> Self {
        let Driver { method, clock, earlier: start, current: end, watcher, scratch, duals, .. } =
            driver;
        let ((cx, last), mut work) = (method.with_last_step(), Workspace::new(scratch, end.len()));
        let piece = Piece::of_step([clock.t, to], [start, end], last.coefficients(end.len()));
        Self { cx, piece, clock, watcher, point: duals, y: work.row(), f: [work.row(), work.row()] }
    }

    fn hold(&mut self, modes: Modes) {
        self.watcher.hold(self.cx.model, modes);
    }

    /// Evaluates one of `f` at the time `t`, in the modes that are held.
    #[inline(never)]
    fn evaluate(&mut self, t: T, which: usize) {
        self.piece.write_at(t, self.y.iter_mut());
        self.cx.model.set_strict(true);
        self.cx.rhs(t, self.y, self.f[which]);
        self.cx.model.set_strict(false);
    }

    /// Whether f at the time `t` is in these `modes` as in those of the step, to the last bit.
    fn is_unchanged(&mut self, modes: Modes, t: T) -> bool {
        for (modes, which) in [(modes, 1), (Modes::AtStart, 0)] {
            self.hold(modes);
            self.evaluate(t, which);
        }
        self.f[0] == self.f[1] && all_finite::<Plain, _>(self.f[0])
    }

    /// The equations stay in the modes that they have up to that change.
    fn next_change(&mut self, from: T) -> Result<Option<T>, Cause> {
        self.hold(Modes::Present);
        self.watcher.inspect_on(&mut self.cx, self.clock, &self.piece, from)
    }

    /// Whether the modes that are held over a `stretch` let the state through as if they were not there.
    /// The window has opened at `entry`.
    fn is_harmless(&mut self, entry: T, stretch @ [from, to]: [T; 2]) -> bool {
        let (middle, length) = (between(stretch, IN_WINDOW), to - from);
        self.piece.write_with_derivative(middle, length, self.point);
        let rates = self.cx.model.rates(Dual { value: middle, tangent: length }, self.point);
        self.evaluate(middle, 1);
        self.hold(Modes::AtStart);
        self.evaluate(entry, 0);
        let [usual, inside] = &self.f;
        let reach = (self.piece.to - self.piece.from) * T::from_f64(BRIEF);
        let keeps_course =
            self.watcher.keeps_course(self.cx.model, (&self.piece, to), reach, [usual, inside]);
        let Piece { start, end, .. } = self.piece;
        let effect = self
            .cx
            .tolerance
            .mean_square_of::<Plain, T>(start, end, |i| (inside[i] - usual[i]) * length);
        keeps_course && rates.at_peak <= T::one() && effect.as_f64() <= HARMLESS * HARMLESS
    }

    /// Finds the very first change again.
    fn start_over(&mut self) -> Result<Option<T>, Cause> {
        self.hold(Modes::AtStart);
        self.watcher.rewind(self.cx.model, self.piece.from, self.piece.start);
        self.watcher.inspect(&mut self.cx, self.clock, &self.piece)
    }
}

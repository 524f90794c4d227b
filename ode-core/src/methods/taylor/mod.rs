//! The Taylor method. The order follows from the tolerance, and the step from the last two
//! coefficients, after Jorba and Zou (Experimental Mathematics 14, 2005).

mod convolution;
mod expansion;
mod fallback;

use core::marker::PhantomData;

use super::kernel::{Abilities, Kernel, LastStep, copy_where};
use crate::error::Cause;
use crate::model::{Expansible, Problem, ScalarOf, Step, VectorOf, Verdict};
use crate::number::{Grouped, Isa, Mask, Number, Precision, Real, accumulate};
use crate::storage::{Buffer, Rows};
use expansion::Expansion;
pub use fallback::TaylorWithFallback;

const MAX_ORDER: usize = 32;
const MIN_ORDER: usize = 6;
/// log₂ of the fraction that is taken of the step which the coefficients allow.
const SAFETY: f64 = -0.1;
const MAX_GROWTH: f64 = 8.0;

pub const fn abilities<T: Real>() -> Abilities {
    // The carry keeps digits below the last, so that rounding errors do not add up.
    Abilities {
        is_polynomial: true,
        resolution: T::RESOLUTION / 1024.0,
        ..Abilities::explicit::<T>()
    }
}

pub struct TaylorSeries<E: Expansible, I> {
    expansion: Expansion<E>,
    order: usize,
    safety: f64,
    /// The coefficients from 1 up, and then the coefficients that they make.
    terms: Rows<E::Size, E::Value, MAX_ORDER>,
    /// The reciprocal of the unit of time that they are in.
    per_unit: E::Value,
    /// f where the expansion was last started, and whether that is where the next step starts.
    f: VectorOf<E>,
    is_started: bool,
    /// Where the last coefficients say nothing of the error: they are 0, or not finite.
    is_blind: <E::Value as Number>::Mask,
    /// log₂ of the longest step so far, and of the fraction of it that a guard may shorten one to.
    /// Without that floor, the steps would never get past the zero of a root.
    longest: E::Value,
    log_shortest: f64,
    /// What rounding has dropped from the state, before and after the step in hand.
    carry: [VectorOf<E>; 2],
    end_derivative: VectorOf<E>,
    isa: PhantomData<I>,
}

impl<E: Expansible, I: Isa> TaylorSeries<E, I> {
    #[inline(always)]
    pub fn new(problem: &Problem<E>) -> Result<Self, Cause> {
        let (n, zero) = (problem.equations.len(), E::Value::constant(0.0));
        // Half the digits, in base e, would be best if convolutions were all of the cost.
        let bits = -f64::rough_log2(problem.tolerance().relative_accuracy());

        let order = ((0.45 * bits + 4.0) as usize).clamp(MIN_ORDER, MAX_ORDER);
        let [mut f, mut end_derivative]: [VectorOf<E>; 2] =
            [Buffer::filled(n, zero), Buffer::filled(n, zero)];
        Ok(Self {
            expansion: Expansion::new::<I>(
                &problem.equations,
                order,
                [&mut f, &mut end_derivative],
            )?,
            order,
            safety: SAFETY,
            terms: Buffer::filled(order * n, zero),
            per_unit: zero,
            f,
            is_started: false,
            longest: zero,
            log_shortest: (-0.5 * bits).min(-16.0),
            is_blind: Mask::uniform(false),
            carry: [Buffer::filled(n, zero), Buffer::filled(n, zero)],
            end_derivative,
            isa: PhantomData,
        })
    }

    /// The same, with steps whose errors are smaller by so many `bits`.
    #[inline(always)]
    pub fn stricter_by(mut self, bits: f64) -> Self {
        self.safety -= bits / self.order as f64;
        self
    }

    /// log₂ of the step, in units, at which term `k` reaches the tolerance, and the size of the term.
    #[inline(always)]
    fn reach(&self, problem: &Problem<E>, y: &[E::Value], k: usize) -> (E::Value, E::Value) {
        let (n, term) = (y.len(), &self.terms[(k - 1) * y.len()..][..y.len()]);
        let size = accumulate(
            n,
            #[inline(always)]
            |sum, i| {
                let scale = problem.tolerance().scale::<I, _>(i, Number::magnitude(y[i]));
                I::fma(Number::magnitude(term[i]), E::Value::constant(1.0) / scale, sum)
            },
        );
        (Number::rough_log2(Number::magnitude(size)) * Number::constant(-1.0 / k as f64), size)
    }
}

/// The series without its constant term at `theta`, and its derivative times `theta`.
#[inline(always)]
fn sum_series<I: Isa, V: Grouped>(terms: &[V], theta: V, values: &mut [V], derivatives: &mut [V]) {
    let (n, theta) = (values.len(), V::spread::<I>(theta));
    let square = theta * theta;
    for group in 0..n.div_ceil(V::GROUP_LEN) {
        // The odd and the even terms are summed apart, which halves the wait.
        let (at, pairs) = (group * V::GROUP_LEN, terms.chunks_exact(2 * n));
        let [mut odd, mut even, mut odd_derivative, mut even_derivative] =
            [Number::constant(0.0); 4];
        if !pairs.remainder().is_empty() {
            odd = V::gather::<I>(&pairs.remainder()[at..n]);
        }
        for pair in pairs.rev() {
            odd_derivative = I::fma(odd_derivative, square, odd);
            even_derivative = I::fma(even_derivative, square, even);
            odd = I::fma(odd, square, V::gather::<I>(&pair[at..n]));
            even = I::fma(even, square, V::gather::<I>(&pair[n + at..]));
        }
        let value = theta * I::fma(theta, even, odd);
        let rest =
            square * I::fma(theta + theta, I::fma(theta, even_derivative, odd_derivative), even);
        V::scatter::<I>(value, &mut values[at..]);
        V::scatter::<I>(value + rest, &mut derivatives[at..]);
    }
}

impl<E: Expansible, I: Isa> Kernel<E> for TaylorSeries<E, I> {
    const SIZES_ITS_STEP: bool = true;

    #[inline(always)]
    fn size_step(
        &mut self,
        problem: &mut Problem<E>,
        step: &Step<E::Value>,
        y: &[E::Value],
    ) -> E::Value {
        let (n, zero) = (problem.equations.len(), E::Value::constant(0.0));
        let y = &y[..n];
        let [carry, next_carry] = &mut self.carry;
        copy_where(step.advanced, &mut carry[..n], &next_carry[..n]);
        if !(self.is_started && step.advanced.all()) {
            for x in carry.iter_mut() {
                *x = Number::select(step.fresh, zero, *x);
            }
            problem.ledger.stats.evaluations += 1;
            self.expansion.start::<I>(&problem.equations, step.t, y, &mut self.f);
        }
        (self.per_unit, self.is_started) = (E::Value::constant(1.0) / step.h, false);
        let guarded = self.expansion.complete::<I>(
            &problem.equations,
            self.order,
            step.h,
            &self.f[..n],
            &mut self.terms,
        );

        let ((last, last_size), (before, size_before)) =
            (self.reach(problem, y, self.order), self.reach(problem, y, self.order - 1));
        let size = last_size + size_before;
        self.is_blind = !(Number::less(zero, size) & Number::finite(size));
        if self.is_blind.any() {
            // At a point where f is not smooth, the terms that exist have to get the solution away.
            for x in self.terms.iter_mut() {
                *x = Number::select(Number::finite(*x), *x, zero);
            }
        }
        let reach = Number::smaller(last, before) + Number::constant(self.safety);
        let size = Number::rough_log2(Number::magnitude(step.h));
        self.longest = Number::select(step.fresh, size, self.longest);
        let least = self.longest - size + Number::constant(self.log_shortest);
        let reach = Number::select(self.is_blind, zero, reach);
        let reach = Number::smaller(reach, Number::larger(guarded, least));
        let most = Number::select(step.fresh, Number::constant(30.0), zero);
        let factor = Number::rough_exp2(Number::smaller(
            Number::larger(reach, Number::constant(-90.0)),
            most,
        ));
        step.h * factor
    }

    #[inline(always)]
    fn attempt(
        &mut self,
        problem: &mut Problem<E>,
        step: &Step<E::Value>,
        y: &[E::Value],
        next: &mut [E::Value],
    ) -> Verdict<E::Value> {
        let n = problem.equations.len();
        let (y, next) = (&y[..n], &mut next[..n]);
        self.longest = Number::larger(Number::rough_log2(Number::magnitude(step.h)), self.longest);
        let (derivative, [carry, next_carry]) = (&mut self.end_derivative[..n], &mut self.carry);
        sum_series::<I, _>(&self.terms[..self.order * n], step.h * self.per_unit, next, derivative);
        for i in 0..n {
            let change = next[i] + carry[i];
            next[i] = y[i] + change;
            next_carry[i] = change - (next[i] - y[i]);
        }
        if !problem.adaptive {
            return Verdict::fixed(Mask::uniform(true));
        }

        // A series can mislead: it may have gaps, or run on past the end of a root's branch. The
        // next one starts from f at the end anyway, and that shows whether this one held.
        problem.ledger.stats.evaluations += 1;
        self.expansion.start::<I>(&problem.equations, step.end, next, &mut self.f);
        let rounding = E::Value::constant(1e3 * <ScalarOf<E> as Precision>::RESOLUTION);
        let leeway = Number::select(
            self.is_blind,
            Number::constant(1.0),
            Number::constant(10.0 * self.order as f64),
        );
        let mut accepted: <E::Value as Number>::Mask = Mask::uniform(true);
        for i in 0..n {
            let size = Number::magnitude(y[i]) + Number::magnitude(next[i]);
            let allowed = I::fma(
                leeway,
                problem.tolerance().scale::<I, _>(i, size),
                rounding * (size + Number::magnitude(derivative[i])),
            );
            accepted = accepted
                & Number::finite(allowed)
                & Number::less_equal(
                    Number::magnitude(I::fma(step.h, self.f[i], -derivative[i])),
                    allowed,
                );
        }
        self.is_started = accepted.all();
        let growth = Number::select(
            self.is_blind,
            Number::constant(MAX_GROWTH / 2.0),
            Number::constant(MAX_GROWTH),
        );
        Verdict { accepted, factor: Number::select(accepted, growth, Number::constant(0.4)) }
    }

    #[inline(always)]
    fn interpolate(
        &mut self,
        problem: &mut Problem<E>,
        step: &Step<E::Value>,
        _: &[E::Value],
        _: &[E::Value],
    ) {
        let (n, theta) = (problem.equations.len(), step.h * self.per_unit);
        let (terms, mut power) = (&mut self.terms[..self.order * n], -theta);
        for term in terms.chunks_exact_mut(n.max(1)) {
            for x in term.iter_mut() {
                *x = *x * power;
            }
            power = power * theta;
        }
        for k in (n..(self.order - 1) * n).rev() {
            terms[k] = terms[k] + terms[k + n];
        }
    }

    #[inline(always)]
    fn last_step(&mut self) -> &mut dyn LastStep<E::Value> {
        self
    }
}

impl<E: Expansible, I> LastStep<E::Value> for TaylorSeries<E, I> {
    fn error_order(&self) -> usize {
        self.order
    }

    fn coefficients(&mut self, n: usize) -> &mut [E::Value] {
        &mut self.terms[n..self.order * n]
    }

    #[cfg(feature = "alloc")]
    fn evaluations(&self) -> usize {
        1
    }
}

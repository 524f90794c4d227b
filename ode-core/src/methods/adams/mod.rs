//! Adams methods: of a fixed order with fixed steps, or of variable order and step.

mod history;

use core::marker::PhantomData;

use num_traits::Zero;

use super::catalog::Dop853;
use super::kernel::{Abilities, Kernel};
use super::{Algorithm, KernelOf};
use crate::control::step_factor;
use crate::error::Cause;
use crate::model::{Context, Model, Step, VectorOf, Verdict};
use crate::number::{Isa, Plain, Real, all_finite, under};
use crate::storage::{Buffer, Rows};
use history::{History, MAX_ORDER};

/// The order of the adaptive method when it is given fixed steps.
const FIXED_ORDER: usize = 4;

/// With an `ORDER` of 0, it chooses its own.
pub struct Multistep<M: Model, I, const ORDER: usize, const CORRECTS: bool> {
    history: History<M>,
    order: usize,
    /// The order of the last attempt, or 0 if the starter took it.
    order_used: usize,
    rejections: usize,
    /// Takes fixed steps until there is enough history.
    starter: KernelOf<Dop853, M, Plain>,
    slope: VectorOf<M>,
    knows_slope: bool,
    /// The derivative at the predicted end, less its prediction.
    surprise: VectorOf<M>,
    change: VectorOf<M>,
    coefficients: Rows<M::Size, M::Value, MAX_ORDER>,
    isa: PhantomData<I>,
}

impl<M: Model, I: Isa, const ORDER: usize, const CORRECTS: bool> Multistep<M, I, ORDER, CORRECTS> {
    #[inline(always)]
    pub fn new(cx: &Context<M>) -> Result<Self, Cause> {
        let (n, most) = (cx.equations.len(), if ORDER == 0 { MAX_ORDER } else { ORDER });
        Ok(Self {
            history: History::new(n, most + 1),
            order: if ORDER == 0 { FIXED_ORDER } else { ORDER },
            order_used: 0,
            rejections: 0,
            starter: Dop853.kernel(cx)?,
            slope: Buffer::filled(n, Zero::zero()),
            knows_slope: false,
            surprise: Buffer::filled(n, Zero::zero()),
            change: Buffer::filled(n, Zero::zero()),
            coefficients: Buffer::filled(most * n, Zero::zero()),
            isa: PhantomData,
        })
    }

    /// Judges the step, and chooses the order that allows the longest next one.
    #[inline(always)]
    fn control(
        &mut self,
        cx: &mut Context<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &[M::Value],
    ) -> Verdict<M::Value> {
        let (n, k, history) = (y.len(), self.order, &self.history);
        let error = |order: usize, term: usize, sign: f64| {
            let weight = step.h * (history.weights[order] - history.weights[order - 1]);
            let difference =
                |i: usize| self.surprise[i] + history.term(term, n, i) * Real::from_f64(sign);
            cx.tolerance.mean_square_of::<I>(y, next, |i| weight * difference(i)).as_f64()
        };
        let own = error(k, 0, 0.0);
        let mut best = (step_factor(own, k), k);
        let lower = (k > 1).then(|| (step_factor(error(k - 1, k - 1, 1.0), k - 1), k - 1));
        let higher = (k < MAX_ORDER && history.len > k && own <= 1.0)
            .then(|| (step_factor(error(k + 1, k, -1.0), k + 1), k + 1));
        for other in lower.into_iter().chain(higher) {
            best = if other.0 > best.0 { other } else { best };
        }
        if own <= 1.0 {
            cx.rhs::<I>(step.end, next, &mut self.slope[..n]);
            self.knows_slope = true;
        }
        let accepted = own <= 1.0 && all_finite::<I, _>(&self.slope[..n]);
        let most = if !accepted {
            0.7
        } else if self.rejections > 0 {
            1.0
        } else {
            2.0
        };
        self.rejections = if accepted { 0 } else { self.rejections + 1 };
        // Repeated failures mean that the history has stopped being a guide.
        self.order = if self.rejections > 2 { 1 } else { best.1 };
        Verdict { accepted, factor: Real::from_f64((0.9 * best.0).clamp(0.1, most)) }
    }
}

impl<M: Model, I: Isa, const ORDER: usize, const CORRECTS: bool> Kernel<M>
    for Multistep<M, I, ORDER, CORRECTS>
{
    const ABILITIES: Abilities = Abilities {
        is_polynomial: true,
        adaptive: ORDER == 0,
        interpolates: true,
        explicit: true,
        resolution: 0.0,
    };

    fn error_order(&self) -> usize {
        1
    }

    #[inline(always)]
    fn attempt(
        &mut self,
        cx: &mut Context<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &mut [M::Value],
    ) -> Verdict<M::Value> {
        let (n, adaptive) = (cx.equations.len(), ORDER == 0 && cx.adaptive);
        let (y, next) = (&y[..n], &mut next[..n]);
        if step.advanced {
            if !self.knows_slope {
                cx.rhs::<I>(step.t, y, &mut self.slope[..n]);
            }
            self.history.push::<I>(&mut self.slope[..n], self.order + usize::from(adaptive));
        }
        if step.fresh || self.history.is_too_short_for(step.h) {
            (self.history.len, self.rejections) = (0, 0);
            self.order = if adaptive { 1 } else { self.order };
            cx.rhs::<I>(step.t, y, &mut self.slope[..n]);
            self.history.push::<I>(&mut self.slope[..n], 1);
        }
        self.knows_slope = false;
        self.history.aim(step.h);
        let order = if ORDER == 0 { self.order } else { ORDER };
        if self.history.len < order {
            self.order_used = 0;
            return under!(Plain::outline, || {
                self.starter.attempt(cx, &Step { fresh: true, advanced: false, ..*step }, y, next)
            });
        }

        self.order_used = order;
        let (change, surprise) = (&mut self.change[..n], &mut self.surprise[..n]);
        self.history.predict::<I>(order, change, surprise);
        for i in 0..n {
            next[i] = y[i] + change[i];
        }
        if !CORRECTS {
            surprise.fill(Zero::zero());
            return Verdict::fixed(true);
        }
        cx.rhs::<I>(step.end, next, &mut self.slope[..n]);
        // The adaptive method gains an order, since it keeps the oldest point in the corrector.
        let weight = step.h * self.history.weights[order - usize::from(!adaptive)];
        for i in 0..n {
            surprise[i] = self.slope[i] - surprise[i];
            next[i] = y[i] + I::fma(weight, surprise[i], change[i]);
        }
        if adaptive { self.control(cx, step, y, next) } else { Verdict::fixed(true) }
    }

    #[inline(always)]
    fn interpolate(
        &mut self,
        cx: &mut Context<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &[M::Value],
    ) {
        match self.order_used {
            0 => under!(Plain::outline, || self.starter.interpolate(cx, step, y, next)),
            order => self.history.coefficients(order, &self.surprise, &mut self.coefficients),
        }
    }

    #[inline(always)]
    fn coefficients(&mut self, n: usize) -> &mut [M::Value] {
        if self.order_used == 0 {
            self.starter.coefficients(n)
        } else {
            &mut self.coefficients[..self.order_used * n]
        }
    }
}

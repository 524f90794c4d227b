//! Adams methods: of a fixed order with fixed steps, or of variable order and step.

mod history;

use core::ops::Range;

use super::explicit::Explicit;
use super::kernel::Abilities;
use super::scheme::{ExplicitScheme, Scheme, shared_explicit};
use super::tables::dop853;
use super::weights::Tabulated;
use crate::control::step_factor;
use crate::model::{Context, Rhs, Step, Verdict};
use crate::number::{Isa, Plain, Real, all_finite};
use crate::storage::Workspace;
use history::{History, MAX_ORDER};

/// The order of the adaptive method when it is given fixed steps.
const FIXED_ORDER: usize = 4;

pub struct AdamsVariant {
    /// None for a method that chooses its own.
    pub order: Option<usize>,
    pub corrects: bool,
}

impl AdamsVariant {
    const fn max_order(&self) -> usize {
        match self.order {
            Some(order) => order,
            None => MAX_ORDER,
        }
    }

    /// The vectors that it works in: those of the starter, and then the [`Vectors`].
    pub const fn rows(&self) -> usize {
        STARTER_ROWS + 2 * self.max_order() + 4
    }

    pub const fn abilities<T: Real>(&self) -> Abilities {
        Abilities {
            is_polynomial: true,
            adaptive: self.order.is_none(),
            ..Abilities::explicit::<T>()
        }
    }
}

pub const VARIABLE_ORDER: AdamsVariant = AdamsVariant { order: None, corrects: true };
const STARTER_ROWS: usize = dop853::TABLE.rows();

pub struct Multistep<T: Real> {
    variant: &'static AdamsVariant,
    history: History<T>,
    order: usize,
    /// The order of the last attempt, or 0 if the starter took it.
    order_used: usize,
    rejections: usize,
    /// Takes fixed steps until there is enough history.
    starter: Explicit<T>,
    /// Whether `f` is that at the end of the last attempt.
    knows_f: bool,
}

struct Vectors<'a, T> {
    starter: &'a mut [T],
    coefficients: &'a mut [T],
    differences: &'a mut [T],
    f: &'a mut [T],
    /// The derivative at the predicted end, less its prediction.
    innovation: &'a mut [T],
    change: &'a mut [T],
}

impl<'a, T> Vectors<'a, T> {
    #[inline(always)]
    fn new(variant: &AdamsVariant, work: &mut Workspace<'a, T>) -> Self {
        Self {
            starter: work.rows(STARTER_ROWS),
            coefficients: work.rows(variant.max_order()),
            differences: work.rows(variant.max_order() + 1),
            f: work.row(),
            innovation: work.row(),
            change: work.row(),
        }
    }
}

impl<T: Real> Multistep<T> {
    #[inline(always)]
    pub fn new(variant: &'static AdamsVariant) -> Self {
        Self {
            variant,
            history: History::new(),
            order: variant.order.unwrap_or(FIXED_ORDER),
            order_used: 0,
            rejections: 0,
            starter: Explicit::new(&dop853::TABLE),
            knows_f: false,
        }
    }

    /// Judges the step, and chooses the order that allows the longest next one.
    #[inline(always)]
    fn control<I: Isa>(
        &mut self,
        cx: &mut Context<'_, T, impl Rhs<T> + ?Sized>,
        v: &mut Vectors<'_, T>,
        step: &Step<T>,
        [y, next]: [&[T]; 2],
    ) -> Verdict<T> {
        let (n, k, history, tolerance) = (y.len(), self.order, &self.history, cx.tolerance);
        let error = |order: usize, term: usize, sign: f64| {
            let weight = step.h * (history.weights[order] - history.weights[order - 1]);
            let difference = |i: usize| {
                v.innovation[i] + history.term(v.differences, term, n, i) * Real::from_f64(sign)
            };
            tolerance.mean_square_of::<Plain, T>(y, next, |i| weight * difference(i)).as_f64()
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
            cx.rhs(step.end, next, v.f);
            self.knows_f = true;
        }
        let accepted = own <= 1.0 && all_finite::<I, _>(v.f);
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

impl<T: Real> Scheme<T> for Multistep<T> {
    type Table = AdamsVariant;

    fn rows(&self) -> usize {
        self.variant.rows()
    }

    fn coefficient_rows(&self) -> Range<usize> {
        if self.order_used == 0 {
            self.starter.coefficient_rows()
        } else {
            STARTER_ROWS..STARTER_ROWS + self.order_used
        }
    }

    fn error_order(&self) -> usize {
        1
    }

    fn needs_defect_control(&self) -> bool {
        false
    }
}

impl<T: Real> ExplicitScheme<T> for Multistep<T> {
    #[inline(always)]
    fn attempt<I: Isa, U: Tabulated<Self::Table>>(
        &mut self,
        cx: &mut Context<'_, T, impl Rhs<T> + ?Sized>,
        mut work: Workspace<'_, T>,
        step: &Step<T>,
        y: &[T],
        next: &mut [T],
    ) -> Verdict<T> {
        let (variant, n) = (U::TABLE.unwrap_or(self.variant), cx.len);
        let (y, next, v) = (&y[..n], &mut next[..n], &mut Vectors::new(variant, &mut work));
        let adaptive = variant.order.is_none() && cx.adaptive;
        if step.advanced {
            if !self.knows_f {
                cx.rhs(step.t, y, v.f);
            }
            self.history.push::<I>(v.differences, v.f, self.order + usize::from(adaptive));
        }
        if step.fresh || self.history.is_too_short_for(step.h) {
            (self.history.len, self.rejections) = (0, 0);
            self.order = if adaptive { 1 } else { self.order };
            cx.rhs(step.t, y, v.f);
            self.history.push::<I>(v.differences, v.f, 1);
        }
        self.knows_f = false;
        self.history.aim(step.h);
        let order = variant.order.unwrap_or(self.order);
        if self.history.len < order {
            self.order_used = 0;
            let (step, mut verdict) = (&step.restarted_if(true), Verdict::fixed(false));
            cx.outlined(&mut |cx| {
                verdict = shared_explicit::attempt::<T, Plain, _>(
                    &mut self.starter,
                    cx,
                    v.starter,
                    step,
                    y,
                    next,
                );
            });
            return verdict;
        }

        self.order_used = order;
        self.history.predict::<I>(v.differences, order, [v.change, v.innovation]);
        for i in 0..n {
            next[i] = y[i] + v.change[i];
        }
        if !variant.corrects {
            v.innovation.fill(T::zero());
            return Verdict::fixed(true);
        }
        cx.rhs(step.end, next, v.f);
        // The adaptive method gains an order, since it keeps the oldest point in the corrector.
        let weight = step.h * self.history.weights[order - usize::from(!adaptive)];
        for i in 0..n {
            v.innovation[i] = v.f[i] - v.innovation[i];
            next[i] = y[i] + I::fma(weight, v.innovation[i], v.change[i]);
        }
        if adaptive { self.control::<I>(cx, v, step, [y, next]) } else { Verdict::fixed(true) }
    }

    #[inline(always)]
    fn interpolate<I: Isa, U: Tabulated<Self::Table>>(
        &mut self,
        cx: &mut Context<'_, T, impl Rhs<T> + ?Sized>,
        mut work: Workspace<'_, T>,
        step: &Step<T>,
        y: &[T],
        next: &[T],
    ) {
        let v = Vectors::new(self.variant, &mut work);
        match self.order_used {
            0 => cx.outlined(&mut |cx| {
                shared_explicit::interpolate::<T, Plain, _>(
                    &mut self.starter,
                    cx,
                    v.starter,
                    step,
                    y,
                    next,
                );
            }),
            order => self.history.coefficients(v.differences, order, v.innovation, v.coefficients),
        }
    }
}

//! Reverse-mode differentiation of generated code, for the few places where the adjoint needs it
//! besides f: events, switches and outputs (Griewank and Walther, Evaluating Derivatives, chapter 6).

use alloc::{boxed::Box, vec, vec::Vec};
use core::any::Any;
use core::ops::{Add, Div, Mul, Neg, Sub};

use crate::number::math::{Binary, Unary, chain};
use crate::number::{Dual, Known, Number, Real};

/// A value, and its place on the tape. Constants share place 0.
#[derive(Clone, Copy)]
pub struct Node<T> {
    pub value: T,
    place: usize,
}

/// The two nodes that one is made of, each with the derivative by it.
type Links<T> = [(usize, T); 2];

// The operators of a number take no argument through which they could reach a tape.
#[cfg(feature = "std")]
std::thread_local! {
    static ACTIVE: core::cell::Cell<Option<Box<dyn Any>>> = const { core::cell::Cell::new(None) };
}

/// Whether there is anywhere to keep a tape.
pub const CAN_RECORD: bool = cfg!(feature = "std");

fn exchange(links: Option<Box<dyn Any>>) -> Option<Box<dyn Any>> {
    #[cfg(feature = "std")]
    let links = ACTIVE.replace(links);
    links
}

pub struct Recording<T> {
    links: Vec<Links<T>>,
    adjoints: Vec<T>,
}

impl<T: Real> Recording<T> {
    /// With `count` inputs, which have the places from 1 on.
    pub fn new(count: usize) -> Self {
        Self { links: vec![[(0, T::zero()); 2]; 1 + count], adjoints: Vec::new() }
    }

    pub fn input(k: usize, value: T) -> Node<T> {
        Node { value, place: 1 + k }
    }

    pub fn len(&self) -> usize {
        self.links.len()
    }

    /// Adds the operations of `work`.
    pub fn record<R>(&mut self, work: impl FnOnce() -> R) -> R {
        let outer = exchange(Some(Box::new(core::mem::take(&mut self.links))));
        let result = work();
        self.links =
            exchange(outer).and_then(|own| own.downcast().ok()).map_or(Vec::new(), |own| *own);
        self.adjoints.resize(self.links.len(), T::zero());
        result
    }

    pub fn seed(&mut self, node: Node<T>, weight: T) {
        self.adjoints[node.place] += weight;
    }

    /// Passes the weights of the nodes from `first` on back to those before, and leaves 0 in their place.
    pub fn sweep(&mut self, first: usize) {
        for place in (first..self.links.len()).rev() {
            let weight = core::mem::replace(&mut self.adjoints[place], T::zero());
            for (parent, partial) in self.links[place] {
                self.adjoints[parent] += chain(partial, weight);
            }
        }
    }

    pub fn truncate(&mut self, len: usize) {
        self.links.truncate(len);
    }

    /// The weight of input `k`, which is left with none.
    pub fn take(&mut self, k: usize) -> T {
        core::mem::replace(&mut self.adjoints[1 + k], T::zero())
    }
}

impl<T: Real> Node<T> {
    #[inline(never)]
    fn linked(value: T, links: Links<T>) -> Self {
        let mut place = 0;
        if links.iter().any(|link| link.0 != 0) {
            let mut active = exchange(None);
            if let Some(all) = active.as_mut().and_then(|own| own.downcast_mut::<Vec<Links<T>>>()) {
                place = all.len();
                all.push(links);
            }
            exchange(active);
        }
        Self { value, place }
    }

    fn of(value: T, a: Self, by_a: T, b: Self, by_b: T) -> Self {
        Self::linked(value, [(a.place, by_a), (b.place, by_b)])
    }

    /// A function whose derivatives come from dual numbers, which have the rules.
    #[inline(never)]
    fn through<const N: usize>(
        arguments: [Self; N],
        function: &dyn Fn([Dual<T>; N]) -> Dual<T>,
    ) -> Self {
        let fixed = arguments.map(|each| Dual::fixed(each.value));
        let mut result = Self::splat(function(fixed).value);
        for (k, argument) in arguments.into_iter().enumerate().filter(|each| each.1.place != 0) {
            let mut moved = fixed;
            moved[k].tangent = T::one();
            result = Self::of(result.value, result, T::one(), argument, function(moved).tangent);
        }
        result
    }
}

impl<T: Real> Add for Node<T> {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::of(self.value + other.value, self, T::one(), other, T::one())
    }
}

impl<T: Real> Sub for Node<T> {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self::of(self.value - other.value, self, T::one(), other, -T::one())
    }
}

impl<T: Real> Mul for Node<T> {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self::of(self.value * other.value, self, other.value, other, self.value)
    }
}

impl<T: Real> Div for Node<T> {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        Self::through([self, other], &|[a, b]| a / b)
    }
}

impl<T: Real> Neg for Node<T> {
    type Output = Self;
    fn neg(self) -> Self {
        Self::linked(-self.value, [(self.place, -T::one()), (0, T::zero())])
    }
}

impl<T: Real> Number for Node<T> {
    type Scalar = T;
    type Mask = bool;

    fn splat(value: T) -> Self {
        Self { value, place: 0 }
    }
    fn fused(a: Self, b: Self, c: Self) -> Self {
        a * b + c
    }
    fn less(a: Self, b: Self) -> bool {
        a.value < b.value
    }
    fn less_equal(a: Self, b: Self) -> bool {
        a.value <= b.value
    }
    fn equal(a: Self, b: Self) -> bool {
        a.value == b.value
    }
    fn select(condition: bool, yes: Self, no: Self) -> Self {
        if condition { yes } else { no }
    }
    fn magnitude(x: Self) -> Self {
        if x.value < T::zero() { -x } else { x }
    }
    fn root(x: Self) -> Self {
        Self::through([x], &|[x]| Dual::root(x))
    }
    fn half_power<const HALVES: i32>(x: Self) -> Self {
        Self::through([x], &|[x]| Dual::half_power::<HALVES>(x))
    }
    fn apply<F: Unary>(x: Self) -> Self {
        Self::through([x], &|[x]| Dual::apply::<F>(x))
    }
    fn apply2<F: Binary>(a: Self, b: Self) -> Self {
        Self::through([a, b], &|[a, b]| Dual::apply2::<F>(a, b))
    }
    fn external<const N: usize>(
        derivative: usize,
        arguments: [Self; N],
        known: &impl Known<T, N>,
    ) -> Self {
        Self::through(arguments, &|arguments| Dual::external(derivative, arguments, known))
    }
    fn rough_log2(x: Self) -> Self {
        Self::splat(T::rough_log2(x.value))
    }
    fn rough_exp2(x: Self) -> Self {
        Self::splat(T::rough_exp2(x.value))
    }
}

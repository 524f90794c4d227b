//! Constants with about 32 digits, for systems that may be solved in a type wider than `f64`.

/// The sum of an `f64` and what it leaves over. Both are finite.
#[derive(Clone, Copy, Debug)]
pub struct Exact(pub f64, pub f64);

impl PartialEq for Exact {
    fn eq(&self, other: &Self) -> bool {
        self.0.to_bits() == other.0.to_bits() && self.1 == other.1
    }
}

impl Eq for Exact {}

impl std::hash::Hash for Exact {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.to_bits());
    }
}

impl Exact {
    pub const PI: Self = Self(std::f64::consts::PI, 1.224_646_799_147_353_2e-16);

    pub fn sum(a: f64, b: f64) -> Self {
        let sum = a + b;
        let from_b = sum - a;
        Self(sum, (a - (sum - from_b)) + (b - from_b))
    }

    pub fn product(a: f64, b: f64) -> Self {
        Self(a * b, a.mul_add(b, -(a * b)))
    }

    fn times_plus(self, factor: f64, term: f64) -> Self {
        let product = Self::product(self.0, factor);
        let sum = Self::sum(product.0, term);
        Self::sum(sum.0, sum.1 + product.1 + self.1 * factor)
    }

    fn over(self, divisor: f64) -> Self {
        let quotient = self.0 / divisor;
        Self::sum(quotient, ((-quotient).mul_add(divisor, self.0) + self.1) / divisor)
    }

    /// Reads a finite decimal number.
    pub fn parse(text: &str) -> Self {
        let nearest: f64 = text.parse().unwrap_or(0.0);
        let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let decimals = digits.split_once('.').map_or(0, |(_, decimals)| decimals.len());
        let exponent = exponent.parse::<i32>().unwrap_or(0).clamp(-999, 999) - decimals as i32;
        let digits = digits.chars().filter_map(|digit| digit.to_digit(10));
        let mut value =
            digits.fold(Self(0.0, 0.0), |value, digit| value.times_plus(10.0, digit.into()));
        // Powers of ten up to this one are exact.
        const STRIDE: u32 = 22;
        let mut left = exponent.unsigned_abs();
        while left > 0 {
            let power = (0..left.min(STRIDE)).fold(1.0, |power, _| power * 10.0);
            value = if exponent > 0 { value.times_plus(power, 0.0) } else { value.over(power) };
            left -= left.min(STRIDE);
        }
        let tail = ((value.0 - nearest.abs()) + value.1) * nearest.signum();
        Self(nearest, if tail.abs() <= nearest.abs() * f64::EPSILON { tail } else { 0.0 })
    }
}

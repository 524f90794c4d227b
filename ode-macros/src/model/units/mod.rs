//! Units of measure. They are only checked, and nothing is converted.

mod check;
mod known;

use std::fmt::{self, Display};

pub use check::check;
pub use known::{known, known_names};

/// A unit with a name, such as `km`.
#[derive(Clone)]
pub struct Named {
    pub name: String,
    /// It is so many times the product of these powers of the base units.
    pub factor: f64,
    pub bases: Vec<(String, f64)>,
}

/// A product of powers of named units, as they were written. The default is a pure number.
#[derive(Clone, Default)]
pub struct Unit(Vec<(Named, f64)>);

/// Powers that are this close are meant to be equal, as 3 · 1/3 and 1.
const ROUNDING: f64 = 1e-9;

fn add_power<T>(all: &mut Vec<(T, f64)>, item: T, power: f64, name: impl Fn(&T) -> &str) {
    match all.iter().position(|other| name(&other.0) == name(&item)) {
        Some(k) => all[k].1 += power,
        None => all.push((item, power)),
    }
    all.retain(|each| each.1.abs() > ROUNDING);
}

impl From<Named> for Unit {
    fn from(named: Named) -> Self {
        Self(vec![(named, 1.0)])
    }
}

impl Unit {
    /// `self · other^power`
    pub fn times(mut self, other: &Self, power: f64) -> Self {
        for (named, own) in &other.0 {
            add_power(&mut self.0, named.clone(), own * power, |named| &named.name);
        }
        self
    }

    pub fn power(&self, power: f64) -> Self {
        Self::default().times(self, power)
    }

    pub fn named(&self, name: String, scale: f64) -> Named {
        let (mut factor, mut bases) = (scale, Vec::new());
        for (named, power) in &self.0 {
            factor *= named.factor.powf(*power);
            for (base, own) in &named.bases {
                add_power(&mut bases, base.clone(), own * power, String::as_str);
            }
        }
        Named { name, factor, bases }
    }

    /// How many of `other` make one of this, if they measure the same kind of thing.
    pub fn in_terms_of(&self, other: &Self) -> Option<f64> {
        let ratio = self.clone().times(other, -1.0).named(String::new(), 1.0);
        ratio.bases.is_empty().then_some(ratio.factor)
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        self.in_terms_of(other).is_some_and(|factor| (factor - 1.0).abs() < ROUNDING)
    }
}

/// A number to ten digits, which hides the rounding in a product of factors.
pub fn rounded(number: f64) -> String {
    let number: f64 = format!("{number:.9e}").parse().unwrap_or(number);
    if (1e-4..1e7).contains(&number) { number.to_string() } else { format!("{number:e}") }
}

impl Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [above, below] = [1.0, -1.0].map(|sign| {
            let own = self.0.iter().filter(|each| each.1 * sign > 0.0);
            let text = |(named, power): &(Named, f64)| match rounded(power.abs()) {
                power if power == "1" => named.name.clone(),
                power => format!("{}^{power}", named.name),
            };
            own.map(text).collect::<Vec<_>>()
        });
        f.write_str(&if above.is_empty() { "1".to_owned() } else { above.join("*") })?;
        match &below[..] {
            [] => Ok(()),
            [only] => write!(f, "/{only}"),
            _ => write!(f, "/({})", below.join("*")),
        }
    }
}

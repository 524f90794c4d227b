//! The range of an axis, and its ticks.

use std::format;
use std::string::{String, ToString};
use std::vec::Vec;

const MARGIN: f64 = 0.04;
/// A range narrower than this share of its values is rounding error, and is drawn as constant.
const NARROWEST: f64 = 1e-13;

pub struct Axis {
    pub name: String,
    is_log: bool,
    /// The ends, as `scaled` gives them.
    low: f64,
    high: f64,
}

/// Linear values are quartered, so that no difference of two overflows.
fn scaled(value: f64, is_log: bool) -> Option<f64> {
    Some(if is_log { value.log10() } else { value / 4.0 }).filter(|x| x.is_finite())
}

impl Axis {
    pub fn new<'a>(
        name: String,
        values: impl Iterator<Item = &'a f64>,
        is_log: bool,
        has_margin: bool,
    ) -> Result<Self, String> {
        let (low, high) = (values.filter_map(|&value| scaled(value, is_log)))
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)));
        if low > high {
            let whose =
                if name.is_empty() { "the states".to_string() } else { format!("`{name}`") };
            return Err(match is_log {
                true => format!("no value of {whose} is positive, so a log axis shows nothing"),
                false => format!("no value of {whose} is finite"),
            });
        }
        let size = low.abs().max(high.abs());
        let margin = match (is_log, size < 1e-300) {
            (true, _) if high - low <= NARROWEST * size.max(1.0) => 1.0,
            (false, true) => 0.25,
            (false, false) if high - low <= NARROWEST * size => 0.1 * size,
            _ if has_margin => MARGIN * (high - low),
            _ => 0.0,
        };
        Ok(Self { name, is_log, low: low - margin, high: high + margin })
    }

    /// Widens one of two axes, which have these lengths, so that a unit is as long on both.
    pub fn equalize(axes: [(&mut Self, f64); 2]) -> Result<(), String> {
        if axes[0].0.is_log != axes[1].0.is_log {
            return Err("a log axis and a linear one cannot have equal scales".to_string());
        }
        let scale =
            axes.iter().map(|(axis, length)| (axis.high - axis.low) / length).fold(0.0, f64::max);
        for (axis, length) in axes {
            let margin = (scale * length - (axis.high - axis.low)) / 2.0;
            (axis.low, axis.high) = (axis.low - margin, axis.high + margin);
        }
        Ok(())
    }

    /// How far along the axis a value is, from 0 to 1, if the axis can show it.
    pub fn place(&self, value: f64) -> Option<f64> {
        scaled(value, self.is_log).map(|x| (x - self.low) / (self.high - self.low))
    }

    /// The place and the text of each tick.
    pub fn ticks(&self) -> Vec<(f64, String)> {
        let ticks = match self.high - self.low {
            _ if !self.is_log => round_values(4.0 * self.low, 4.0 * self.high),
            ..1.0 => round_values(10_f64.powf(self.low), 10_f64.powf(self.high)),
            ..2.5 => (self
                .decades()
                .flat_map(|power| [1, 2, 5].map(|digit| decimal(digit, power))))
            .map(|value| {
                (value, if is_short(value) { value.to_string() } else { format!("{value:e}") })
            })
            .collect(),
            width => {
                let stride = (width / 10.0).ceil() as i32;
                (self.decades().filter(|power| power % stride == 0))
                    .map(|power| (decimal(1, power), power_of_ten(power)))
                    .collect()
            }
        };
        (ticks.into_iter().filter_map(|(value, text)| Some((self.place(value)?, text))))
            .filter(|(place, _)| (-1e-3..=1.001).contains(place))
            .collect()
    }

    fn decades(&self) -> impl Iterator<Item = i32> {
        self.low.floor() as i32..=self.high.ceil() as i32
    }
}

/// The nearest number to digits·10^power, which prints with just those digits.
fn decimal(digits: i64, power: i32) -> f64 {
    format!("{digits}e{power}").parse().unwrap_or(f64::NAN)
}

fn is_short(value: f64) -> bool {
    value == 0.0 || (1e-3..1e6).contains(&value.abs())
}

/// Multiples of 1, 2 or 5 times a power of ten.
fn round_values(low: f64, high: f64) -> Vec<(f64, String)> {
    let (low, high) = (low.max(f64::MIN), high.min(f64::MAX));
    let size = low.abs().max(high.abs());
    // Labels with many digits need more room.
    let most = if high - low < 1e-5 * size { 4.0 } else { 9.0 };
    let least = (high / most - low / most).max(f64::MIN_POSITIVE);
    let power = least.log10().floor() as i32;
    let digit = [1, 2, 5].into_iter().find(|&digit| decimal(digit, power) >= least).unwrap_or(10);
    let step = decimal(digit, power);
    let text = |value: f64| {
        let text =
            if is_short(size) || value == 0.0 { value.to_string() } else { format!("{value:e}") };
        text.replace('-', "−")
    };
    ((low / step).floor() as i64..=(high / step).ceil() as i64)
        .map(|k| decimal(k * digit, power))
        .map(|value| (value, text(value)))
        .collect()
}

fn power_of_ten(power: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |sign: char| sign.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    "10".chars().chain(power.to_string().chars().map(raise)).collect()
}

//! `Serialize` and `Deserialize`. docs/export.md describes the format, which is permanent.

mod checks;
mod names;
mod results;
mod states;

pub use states::{read_state, write_state};

/// The nearest `f64`, and what it leaves over.
#[cfg(feature = "extended")]
impl serde::Serialize for crate::number::Extended {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.parts().serialize(serializer)
    }
}

#[cfg(feature = "extended")]
impl<'de> serde::Deserialize<'de> for crate::number::Extended {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        <(f64, f64)>::deserialize(deserializer).map(|(high, low)| Self::new(high, low))
    }
}

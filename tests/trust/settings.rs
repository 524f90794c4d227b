//! The environment variables that `main.rs` lists.

use std::env;
use std::str::FromStr;

pub struct Settings {
    pub draws: usize,
    pub seed: u64,
    pub family: Option<String>,
    pub method: Option<String>,
    pub draw: Option<usize>,
    pub is_tight: bool,
    pub arm: Option<String>,
}

impl Settings {
    pub fn from_environment() -> Self {
        Self {
            draws: read("TRUST_DRAWS").unwrap_or(if cfg!(debug_assertions) { 100 } else { 1000 }),
            seed: read("TRUST_SEED").unwrap_or(0),
            family: read("TRUST_FAMILY"),
            method: read("TRUST_METHOD"),
            draw: read("TRUST_DRAW"),
            is_tight: read("TRUST_TIGHT") == Some(1),
            arm: read("TRUST_ARM"),
        }
    }
}

fn read<T: FromStr>(name: &str) -> Option<T> {
    let text = env::var(name).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} cannot be `{text}`")))
}

//! Which values of a state a picture shows.

use std::format;
use std::string::{String, ToString};
use std::vec::Vec;

use crate::error::Label;

ode_macros::shared!(spelling);

pub const MAX_CURVES: usize = 20;

fn matching(labels: &[Label], name: &str) -> Result<Vec<usize>, String> {
    let spaced = name.replace(' ', "").replace(',', ", ");
    let is_meant = |label: &Label| {
        label.name() == spaced || spaced.starts_with(label.name()) && label.to_string() == spaced
    };
    let found: Vec<usize> = (0..labels.len()).filter(|&k| is_meant(&labels[k])).collect();
    if found.is_empty() {
        return Err(format!("there is no state `{name}`{}", hint(labels, name)));
    }
    Ok(found)
}

pub fn all(labels: &[Label], names: &[String]) -> Result<Vec<usize>, String> {
    let found = names.iter().map(|name| matching(labels, name)).collect::<Result<Vec<_>, _>>()?;
    Ok(found.concat())
}

pub fn one(labels: &[Label], name: &str) -> Result<usize, String> {
    let found = matching(labels, name)?;
    if found.len() > 1 {
        return Err(format!("`{name}` is an array; name one element, as `{}`", labels[found[0]]));
    }
    Ok(found[0])
}

/// As many as a legend can tell apart, with the first and the last.
pub fn spread(asked: &[usize]) -> Vec<usize> {
    if asked.len() <= MAX_CURVES {
        return asked.to_vec();
    }
    (0..MAX_CURVES).map(|k| asked[k * (asked.len() - 1) / (MAX_CURVES - 1)]).collect()
}

fn hint(labels: &[Label], name: &str) -> String {
    let stem = name.split('[').next().unwrap_or(name);
    let variables = || labels.chunk_by(|a, b| a.name() == b.name());
    let listed = |group: &[Label]| match group {
        [first, .., last] => format!("`{first}` to `{last}`"),
        _ => format!("`{}`", group[0]),
    };
    let length = stem.chars().count();
    let distance = |name: &str| {
        spelling::edit_distance(&stem.to_ascii_lowercase(), &name.to_ascii_lowercase())
    };
    let nearest = (variables().map(|group| (distance(group[0].name()), group)))
        .filter(|&(distance, _)| distance < length && distance <= length.div_ceil(3))
        .min_by_key(|&(distance, _)| distance);
    match nearest {
        Some((_, group)) if group[0].name() == stem => format!(", only {}", listed(group)),
        Some((_, group)) => format!("; did you mean `{}`?", group[0].name()),
        None => {
            let first: Vec<String> = variables().take(MAX_CURVES).map(listed).collect();
            let more = if variables().count() > first.len() { ", …" } else { "" };
            format!("; the states are {}{more}", first.join(", "))
        }
    }
}

//! The result of a member as plain words, to send to another process.
//!
//! A record is its length, the member's index, how it ended, and then:
//!
//! - for an end, its counts, its time and its state;
//! - for an error, its kind, its time, the length and bytes of its message, and any last state.

use alloc::string::{String, ToString};
use alloc::vec::Vec;

use crate::error::{Error, ErrorKind};
use crate::model::Stats;
use crate::number::{Precision, Real};
use crate::results::End;
use crate::state::State;

const FAILED: u64 = 0;
const FINISHED: u64 = 1;

/// An error of any other kind is not read, and rank 0 solves its member again.
const KINDS: [ErrorKind; 8] = [
    ErrorKind::InvalidInput,
    ErrorKind::NonFinite,
    ErrorKind::StepTooSmall,
    ErrorKind::MaxSteps,
    ErrorKind::NoConvergence,
    ErrorKind::EventsPileUp,
    ErrorKind::Chatter,
    ErrorKind::Cancelled,
];

/// FNV-1a of the name of the event that stopped a member.
fn fingerprint(name: Option<&str>) -> u64 {
    name.map_or(FINISHED, |name| {
        name.bytes().fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
            (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
        }) | 2
    })
}

fn write_reals<'a, T: Real>(words: &mut Vec<u64>, values: impl Iterator<Item = &'a T>) {
    for &value in values {
        let high = value.as_f64();
        let low = if high.is_finite() { (value - T::from_f64(high)).as_f64() } else { 0.0 };
        words.extend([high, low].map(f64::to_bits));
    }
}

fn read_reals<'a, T: Real>(words: &[u64], values: impl Iterator<Item = &'a mut T>) {
    for (value, parts) in values.zip(words.as_chunks::<2>().0) {
        *value = Precision::from_exact(parts.map(f64::from_bits).into());
    }
}

pub fn write<Y: State>(words: &mut Vec<u64>, index: usize, result: &Result<End<Y>, Error>) {
    let start = words.len();
    words.extend([0, index as u64]);
    match result {
        Ok(End { t, y, stats, stopped_by }) => {
            words.push(fingerprint(*stopped_by));
            words.extend({ *stats }.counters().map(|count| *count as u64));
            write_reals(words, [t].into_iter().chain(y.values()));
        }
        Err(error) => {
            let message = error.to_string();
            words.extend([
                FAILED,
                error.kind() as u64,
                error.time().to_bits(),
                message.len() as u64,
            ]);
            words.extend(message.as_bytes().chunks(8).map(|bytes| {
                bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
            }));
            write_reals(words, error.last_state::<Y>().into_iter().flat_map(Y::values));
        }
    }
    words[start] = (words.len() - start) as u64;
}

/// The index and the rest of each record.
pub fn split(mut words: &[u64]) -> impl Iterator<Item = (usize, &[u64])> {
    core::iter::from_fn(move || {
        let record = words.split_off(..*words.first()? as usize)?;
        Some((record[1] as usize, &record[2..]))
    })
}

/// The result, in a state shaped like `y`. None if it ended in a way that is not among `endings`.
pub fn read<Y: State>(
    record: &[u64],
    mut y: Y,
    endings: &[Option<&'static str>],
) -> Option<Result<End<Y>, Error>> {
    if let &[FAILED, kind, time, length, ref rest @ ..] = record {
        let kind = KINDS.into_iter().find(|&each| each as u64 == kind)?;
        let (text, values) = rest.split_at(length.div_ceil(8) as usize);
        let bytes = text.iter().flat_map(|word| word.to_le_bytes()).take(length as usize);
        let error =
            Error::text(kind, &String::from_utf8(bytes.collect()).ok()?, f64::from_bits(time));
        read_reals(values, y.values_mut());
        return Some(Err(if values.is_empty() { error } else { error.keep(y) }));
    }
    let stopped_by = *endings.iter().find(|&&name| fingerprint(name) == record[0])?;
    let (mut stats, mut t) = (Stats::default(), Y::Real::from_f64(0.0));
    let counters = stats.counters();
    let (counts, values) = record[1..].split_at(counters.len());
    counters.into_iter().zip(counts).for_each(|(counter, &count)| *counter = count as usize);
    read_reals(values, [&mut t].into_iter().chain(y.values_mut()));
    Some(Ok(End { t, y, stats, stopped_by }))
}

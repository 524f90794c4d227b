//! The units that need no declaration, as the SI Brochure (BIPM, 9th edition) defines them.

use std::f64::consts::PI;

use super::Named;

const BASES: [&str; 7] = ["m", "kg", "s", "A", "K", "mol", "cd"];

/// Its names, whether it takes prefixes, its factor, and its powers of the [`BASES`].
type Row = (&'static [&'static str], bool, f64, [i8; 7]);

#[rustfmt::skip]
const UNITS: &[Row] = &[
    (&["m"], true, 1.0, [1, 0, 0, 0, 0, 0, 0]),
    (&["g"], true, 1e-3, [0, 1, 0, 0, 0, 0, 0]),
    (&["s"], true, 1.0, [0, 0, 1, 0, 0, 0, 0]),
    (&["A"], true, 1.0, [0, 0, 0, 1, 0, 0, 0]),
    // Nothing is converted, so only the size of a degree Celsius matters.
    (&["K", "degC"], true, 1.0, [0, 0, 0, 0, 1, 0, 0]),
    (&["mol"], true, 1.0, [0, 0, 0, 0, 0, 1, 0]),
    (&["cd", "lm"], true, 1.0, [0, 0, 0, 0, 0, 0, 1]),
    (&["rad", "sr"], true, 1.0, [0; 7]),
    (&["Hz", "Bq"], true, 1.0, [0, 0, -1, 0, 0, 0, 0]),
    (&["N"], true, 1.0, [1, 1, -2, 0, 0, 0, 0]),
    (&["Pa"], true, 1.0, [-1, 1, -2, 0, 0, 0, 0]),
    (&["J"], true, 1.0, [2, 1, -2, 0, 0, 0, 0]),
    (&["W"], true, 1.0, [2, 1, -3, 0, 0, 0, 0]),
    (&["C"], true, 1.0, [0, 0, 1, 1, 0, 0, 0]),
    (&["V"], true, 1.0, [2, 1, -3, -1, 0, 0, 0]),
    (&["F"], true, 1.0, [-2, -1, 4, 2, 0, 0, 0]),
    (&["ohm", "Ohm", "Ω"], true, 1.0, [2, 1, -3, -2, 0, 0, 0]),
    (&["S"], true, 1.0, [-2, -1, 3, 2, 0, 0, 0]),
    (&["Wb"], true, 1.0, [2, 1, -2, -1, 0, 0, 0]),
    (&["T"], true, 1.0, [0, 1, -2, -1, 0, 0, 0]),
    (&["H"], true, 1.0, [2, 1, -2, -2, 0, 0, 0]),
    (&["lx"], true, 1.0, [-2, 0, 0, 0, 0, 0, 1]),
    (&["Gy", "Sv"], true, 1.0, [2, 0, -2, 0, 0, 0, 0]),
    (&["kat"], true, 1.0, [0, 0, -1, 0, 0, 1, 0]),
    (&["L", "l"], true, 1e-3, [3, 0, 0, 0, 0, 0, 0]),
    (&["M"], true, 1e3, [-3, 0, 0, 0, 0, 1, 0]),
    (&["bar"], true, 1e5, [-1, 1, -2, 0, 0, 0, 0]),
    (&["eV"], true, 1.602_176_634e-19, [2, 1, -2, 0, 0, 0, 0]),
    (&["deg"], false, PI / 180.0, [0; 7]),
    (&["min"], false, 60.0, [0, 0, 1, 0, 0, 0, 0]),
    (&["h"], false, 3600.0, [0, 0, 1, 0, 0, 0, 0]),
    (&["day"], false, 86_400.0, [0, 0, 1, 0, 0, 0, 0]),
    // The Julian year.
    (&["year"], false, 365.25 * 86_400.0, [0, 0, 1, 0, 0, 0, 0]),
];

/// Each with its power of ten. Micro has the Greek letter, the sign, and `u`.
#[rustfmt::skip]
const PREFIXES: [(&str, i32); 27] = [
    ("", 0), ("da", 1), ("h", 2), ("k", 3), ("M", 6), ("G", 9), ("T", 12), ("P", 15), ("E", 18),
    ("Z", 21), ("Y", 24), ("R", 27), ("Q", 30), ("d", -1), ("c", -2), ("m", -3), ("\u{3bc}", -6),
    ("\u{b5}", -6), ("u", -6), ("n", -9), ("p", -12), ("f", -15), ("a", -18), ("z", -21), ("y", -24),
    ("r", -27), ("q", -30),
];

pub fn known(name: &str) -> Option<Named> {
    PREFIXES.into_iter().find_map(|(prefix, digits)| {
        let stem = name.strip_prefix(prefix)?;
        let (_, _, factor, powers) =
            UNITS.iter().find(|row| row.0.contains(&stem) && (row.1 || digits == 0))?;
        let bases = BASES.iter().zip(powers).filter(|each| *each.1 != 0);
        let bases = bases.map(|(&base, &power)| (base.to_owned(), f64::from(power))).collect();
        Some(Named { name: name.to_owned(), factor: factor * 10_f64.powi(digits), bases })
    })
}

pub fn known_names<'a>() -> impl Iterator<Item = &'a str> {
    UNITS.iter().flat_map(|row| row.0).map(|name| &**name).chain(["kg"])
}

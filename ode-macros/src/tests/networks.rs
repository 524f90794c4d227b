//! Large models of the kinds that people publish, made up from a seed.

use std::fmt::Write;

pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, limit: usize) -> usize {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % limit
    }

    /// From 0.5 to 1.5.
    pub fn number(&mut self) -> f64 {
        0.5 + self.below(1000) as f64 / 1000.0
    }
}

/// The `let`s of reactions a + b → c among neighbours, and each species' sum of them.
fn reactions(
    [species, count]: [usize; 2],
    random: &mut Random,
    mut rate: impl FnMut([usize; 3], &mut Random) -> String,
) -> (String, Vec<String>) {
    let (mut text, mut sums) = (String::new(), vec!["0".to_owned(); species]);
    for k in 0..count {
        let parts = [0; 3].map(|_| (k + random.below(20)) % species);
        _ = write!(text, "let r{k} = {};", rate(parts, random));
        for (part, sign) in parts.into_iter().zip(["-", "-", "+"]) {
            _ = write!(sums[part], " {sign} r{k}");
        }
    }
    (text, sums)
}

/// Mass action, with ten rate constants.
pub fn signalling(species: usize, count: usize, random: &mut Random) -> String {
    let (mut text, sums) = reactions([species, count], random, |[a, b, c], random| {
        let [on, off] = [0; 2].map(|_| random.below(10));
        match random.below(3) {
            0 => format!("k{on}*y{a}*y{b} - k{off}*y{c}"),
            _ => format!("k{on}*y{a}*y{b}"),
        }
    });
    (0..10).for_each(|k| _ = write!(text, "param k{k} = {};", random.number()));
    for (k, sum) in sums.iter().enumerate() {
        _ = write!(text, "state y{k} = {}; dy{k}/dt = {sum};", random.number());
    }
    format!("struct S {{ {text} }}")
}

/// Arrhenius rates of concentrations that all share one density, so the Jacobian is full. Some
/// rates are cut off, or fall off with a third body.
pub fn combustion(species: usize, count: usize, random: &mut Random) -> String {
    let mut text = "param p = 2, mode = 1; state T = 1;".to_owned();
    let moles: Vec<String> = (0..species).map(|k| format!("y{k}/{}", random.number())).collect();
    _ = write!(text, "let rho = p/(T*({}));", moles.join(" + "));
    (0..species)
        .for_each(|k| _ = write!(text, "let c{k} = rho*y{k}; let g{k} = {}/T;", random.number()));
    let (rates, sums) = reactions([species, count], random, |[a, b, c], random| {
        let factor = match random.below(12) {
            0 => format!("max(c{a} - c{c}, 0.01)"),
            1 => format!(
                "(if mode > 0 && T + t > {} {{ c{c} }} else {{ ln(-c{c}) + 1 }})",
                random.number()
            ),
            2 => format!("c{c}/(1 + sqrt(c{a} + c{b} + c{c}))"),
            _ => format!("T^{}", random.number()),
        };
        let energy = random.number();
        format!("{factor}*exp(-{energy}/T)*(c{a}*c{b} - c{c}/exp(g{a} + g{b} - g{c}))")
    });
    text += &rates;
    for (k, sum) in sums.iter().enumerate() {
        _ = write!(text, "let w{k} = {sum}; state y{k} = p/{}; dy{k}/dt = w{k}/rho;", k + 2);
    }
    let heat: Vec<String> = (0..species).map(|k| format!("g{k}*w{k}")).collect();
    format!("struct S {{ {text} dT/dt = ({})/rho; }}", heat.join(" + "))
}

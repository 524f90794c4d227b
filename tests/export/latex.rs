//! The equations as LaTeX.

use ode_core::prelude::*;

use crate::Ball;

system! {
    struct Notation {
        param omega0 = 1, k_on = 1, λ = 1, Na = 1, lambda_ = 1;
        state x, y;
        fn hill(s, n) = s^n/(1 + s^n);
        let r = sqrt(abs(x))*2 - (y - 1) + -λ*3e-7;
        d2x/dt2 = -omega0^2*sin(x)/(2*Na) - (x + y)^2*dx/dt;
        dy/dt = if x <= 0 && y != 1 { k_on*hill(r, 2) } else { lambda_*(-x)^2 };
    }

    struct Ring {
        const N = 4;
        state theta[i in 0..N];
        for i in 0..N {
            dtheta[i]/dt = theta[(i + 1) % N] + 2*sum(j in 0..N if j != i, theta[j] - 1);
        }
    }
}

fn rows(latex: &str) -> Vec<&str> {
    let inside = latex.strip_prefix("\\begin{aligned}\n").unwrap();
    inside.strip_suffix("\n\\end{aligned}").unwrap().split(" \\\\\n").collect()
}

#[test]
fn names_fractions_powers_and_cases() {
    let expected = [
        r"\mathrm{hill}\left(s, n\right) &= \frac{s^{n}}{1 + s^{n}}",
        r"r &= \sqrt{\left|x\right|} \cdot 2 - \left(y - 1\right) + \left(-\lambda \cdot 3 \times 10^{-7}\right)",
        r"\frac{d^{2}x}{dt^{2}} &= -\frac{\omega_{0}^{2} \, \sin\left(x\right)}{2 \, \mathrm{Na}} - \left(x + y\right)^{2} \, \frac{dx}{dt}",
        r"\frac{dy}{dt} &= \begin{cases} k_{\mathrm{on}} \, \mathrm{hill}\left(r, 2\right) & \text{if } x \le 0 \land y \ne 1 \\ \mathrm{lambda\_} \, \left(-x\right)^{2} & \text{otherwise} \end{cases}",
    ];
    assert_eq!(rows(Notation::LATEX), expected);
}

#[test]
fn loops_and_sums() {
    let expected = concat!(
        r"\frac{d\theta_{i}}{dt} &= \theta_{\left(i + 1\right) \bmod N} + 2 \, ",
        r"\sum_{\substack{0 \le j < N \\ j \ne i}} \left(\theta_{j} - 1\right), \quad 0 \le i < N"
    );
    assert_eq!(rows(Ring::LATEX), [expected]);
}

#[test]
fn events() {
    let expected =
        [r"\text{bounce:} &\quad \text{when } \mathrm{height} < 0", r"v &\leftarrow -\frac{v}{2}"];
    assert_eq!(rows(Ball::LATEX)[2..], expected);
}

#[test]
fn vectors_have_their_notation_unless_the_name_is_taken() {
    system! {
        struct Orbit { state r[3] = 1; dr/dt = cross(r, 2*r)/norm(r)^3; }
        struct Own { state x; fn norm(x) = x; dx/dt = norm(x); }
    }
    assert!(
        Orbit::LATEX
            .contains(r"\frac{\left(r \times \left(2 \, r\right)\right)}{\left\|r\right\|^{3}}")
    );
    assert!(Own::LATEX.contains(r"&= \mathrm{norm}\left(x\right)"));
}

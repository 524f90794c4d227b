//! Systems past the sizes at which code is written out.

use ode_core::prelude::*;

macro_rules! chain {
    ([$($own:ident)+] [$($previous:ident)+]) => {
        system! {
            struct Chain {
                state y0 = 1, $($own),+;
                dy0/dt = -y0;
                $(d($own)/dt = $previous - $own;)+
            }
        }
    };
}

chain! {[
    y1 y2 y3 y4 y5 y6 y7 y8 y9 y10 y11 y12 y13 y14 y15 y16 y17 y18 y19 y20 y21 y22 y23 y24 y25
    y26 y27 y28 y29 y30 y31 y32 y33 y34 y35 y36 y37 y38 y39 y40 y41 y42 y43 y44 y45 y46 y47 y48
    y49 y50 y51 y52 y53 y54 y55 y56 y57 y58 y59 y60 y61 y62 y63 y64 y65 y66 y67 y68 y69 y70 y71
    y72 y73 y74 y75 y76 y77 y78 y79 y80 y81 y82 y83 y84 y85 y86 y87 y88 y89 y90 y91 y92 y93 y94
    y95 y96 y97 y98 y99 y100 y101 y102 y103 y104 y105 y106 y107 y108 y109 y110 y111 y112 y113
    y114 y115 y116 y117 y118 y119 y120 y121 y122 y123 y124 y125 y126 y127 y128 y129 y130 y131
    y132 y133 y134 y135 y136 y137 y138 y139 y140 y141 y142 y143 y144 y145 y146 y147 y148 y149
    y150 y151 y152 y153 y154 y155 y156 y157 y158 y159 y160 y161 y162 y163 y164 y165 y166 y167
    y168 y169 y170 y171 y172 y173 y174 y175 y176 y177 y178 y179 y180 y181 y182 y183 y184 y185
    y186 y187 y188 y189 y190 y191 y192 y193 y194 y195 y196 y197 y198 y199 y200 y201 y202 y203
    y204 y205 y206 y207 y208 y209 y210 y211 y212 y213 y214 y215 y216 y217 y218 y219 y220 y221
    y222 y223 y224 y225 y226 y227 y228 y229 y230 y231 y232 y233 y234 y235 y236 y237 y238 y239
    y240 y241 y242 y243 y244 y245 y246 y247 y248 y249
] [
    y0 y1 y2 y3 y4 y5 y6 y7 y8 y9 y10 y11 y12 y13 y14 y15 y16 y17 y18 y19 y20 y21 y22 y23 y24
    y25 y26 y27 y28 y29 y30 y31 y32 y33 y34 y35 y36 y37 y38 y39 y40 y41 y42 y43 y44 y45 y46 y47
    y48 y49 y50 y51 y52 y53 y54 y55 y56 y57 y58 y59 y60 y61 y62 y63 y64 y65 y66 y67 y68 y69 y70
    y71 y72 y73 y74 y75 y76 y77 y78 y79 y80 y81 y82 y83 y84 y85 y86 y87 y88 y89 y90 y91 y92 y93
    y94 y95 y96 y97 y98 y99 y100 y101 y102 y103 y104 y105 y106 y107 y108 y109 y110 y111 y112
    y113 y114 y115 y116 y117 y118 y119 y120 y121 y122 y123 y124 y125 y126 y127 y128 y129 y130
    y131 y132 y133 y134 y135 y136 y137 y138 y139 y140 y141 y142 y143 y144 y145 y146 y147 y148
    y149 y150 y151 y152 y153 y154 y155 y156 y157 y158 y159 y160 y161 y162 y163 y164 y165 y166
    y167 y168 y169 y170 y171 y172 y173 y174 y175 y176 y177 y178 y179 y180 y181 y182 y183 y184
    y185 y186 y187 y188 y189 y190 y191 y192 y193 y194 y195 y196 y197 y198 y199 y200 y201 y202
    y203 y204 y205 y206 y207 y208 y209 y210 y211 y212 y213 y214 y215 y216 y217 y218 y219 y220
    y221 y222 y223 y224 y225 y226 y227 y228 y229 y230 y231 y232 y233 y234 y235 y236 y237 y238
    y239 y240 y241 y242 y243 y244 y245 y246 y247 y248
]}

#[test]
fn hundreds_of_equations_written_out() {
    for solver in solvers![Tsit5, Rodas5P, Radau5] {
        assert_near!(
            solver.solve_end(solver.tight(Chain {}.ivp(0.0, 5.0))).unwrap().y.y5,
            0.1754673698,
            2e-9,
            solver.name
        );
    }
}

#[test]
fn large_constant_sizes_fit_a_small_stack() {
    system! { struct Many { const N = 20_000; state y[i in 0..N] = 1; for i in 0..N { dy[i]/dt = -y[i]; } } }
    let solve = || {
        solvers![Vern9, Rodas4]
            .into_iter()
            .map(|solver| solver.solve_end(Many {}.ivp(0.0, 1.0)).unwrap().y.y()[19_999])
            .collect()
    };
    let ends: Vec<f64> =
        std::thread::Builder::new().stack_size(2 << 20).spawn(solve).unwrap().join().unwrap();
    ends.into_iter().for_each(|y| assert_near!(y, 0.3678794412, 1e-6));
}

#[test]
fn a_dense_pattern_is_factored_from_tables() {
    system! {
        struct Mixing {
            const N = 20;
            state x[i in 0..N] = i;
            let mean = sum(j in 0..N, x[j])/N;
            for i in 0..N { dx[i]/dt = 1e4*(mean - x[i]) - x[i]; }
        }
    }
    for solver in solvers![Rodas5P, Radau9] {
        assert_near!(
            solver.solve_end(solver.tight(Mixing {}.ivp(0.0, 1.0))).unwrap().y.x()[3],
            9.5 * 0.3678794412,
            1e-8,
            solver.name
        );
    }
}

system! {
    /// Every state is coupled to one hub, so no order makes a narrow band.
    struct Star {
        size n;
        state hub = 1, tip[i in 0..n];
        dhub/dt = sum(i in 0..n, tip[i] - hub)/n;
        for i in 0..n { dtip[i]/dt = hub - tip[i]; }
    }
}

#[test]
fn a_pattern_without_a_band() {
    for solver in solvers![Bdf, Radau5] {
        let end = solver.solve_end(Star { n: 300 }.ivp(0.0, 1.0).rtol(1e-8)).unwrap();
        assert_near!(end.y.hub, (1.0 + (-2_f64).exp()) / 2.0, 2e-7, solver.name);
    }
    if cfg!(not(feature = "faer")) {
        crate::common::assert_refused(
            Star { n: 100_000 }.ivp(0.0, 1.0).solve_end(Bdf),
            "`faer` feature",
        );
    }
}

/// Past some length, the names of a body are declared together and assigned later.
#[test]
fn loops_and_sums_may_follow_a_long_expression() {
    system! {
        struct Late {
            size n;
            state x = 0.3, u[i in 0..n] = sqrt(i);
            fn one(a) = sin(a) + a/8;
            fn five(a) = one(one(one(one(one(a)))));
            fn many(a) = five(five(five(five(five(a)))));
            let long = many(many(many(many(many(x)))));
            dx/dt = long + sum(i in 0..n, long*u[i]) + exp(long) + exp(2*long) + exp(x) + exp(2*x);
            for i in 0..n { du[i]/dt = long*u[(i + 1) % n] + if i > 0 { u[i - 1]^2 } else { 0 }; }
        }
    }
    let long = (0..125).fold(0.3_f64, |a, _| a.sin() + a / 8.0);
    let powers: f64 = [long, 2.0 * long, 0.3, 0.6].map(f64::exp).iter().sum();
    // Only the longer loop is cut into stretches.
    for n in [3, 40] {
        let y = Late { n }.initial_state();
        let f = Late { n }.derivative(0.0, &y);
        assert_near!(f.x, long * (1.0 + y.u().iter().sum::<f64>()) + powers, 1e-12);
        for i in 0..n {
            let expected = long * y.u()[(i + 1) % n] + i.saturating_sub(1) as f64;
            assert_near!(f.u()[i], expected, 1e-12);
        }
    }
}

/// A long body is cut into parts, which hand on the values and the conditions that they share.
#[test]
fn the_parts_of_a_long_function_share_their_values() {
    system! {
        struct Parted {
            size n;
            state x = 0.3, z = 0.2, u[i in 0..n] = i;
            fn one(a) = sin(a) + a/8;
            fn seven(a) = one(one(one(one(one(one(one(a)))))));
            fn many(a) = seven(seven(seven(seven(seven(seven(seven(a)))))));
            fn most(a) = many(many(many(many(many(many(many(many(many(many(many(a)))))))))));
            let is_high = most(x) > z;
            dx/dt = if is_high { most(x) } else { 0 };
            dz/dt = if is_high { many(x) } else { 1 };
            for i in 0..n { du[i]/dt = most(x)*u[i]; }
        }
    }
    let repeated = |count| (0..count).fold(0.3_f64, |a, _| a.sin() + a / 8.0);
    let f = Parted { n: 3 }.derivative(0.0, &Parted { n: 3 }.initial_state());
    assert_near!(f.x, repeated(539), 1e-12);
    assert_near!(f.z, repeated(49), 1e-12);
    assert_near!(f.u()[2], 2.0 * repeated(539), 1e-12);
}

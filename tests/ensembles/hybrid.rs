//! Members with timed events and switches, and `Auto` with members of any stiffness.

use ode_core::prelude::*;

system! {
    /// A dose every 12 hours, and an infusion for a part of each day. `above` is the time spent over
    /// a level, and `gut` empties as fast as `ka` says.
    struct Patient {
        param ka = 2, k = 0.2, lag = 0, dose = 10, rate = 0, hours = 1, level = 1e9, most = 1e9;
        state gut, blood, above;
        discrete doses;
        let infusion = if t - 24*floor(t/24) < hours { rate } else { 0 };
        dgut/dt = -ka*gut;
        dblood/dt = ka*gut - k*blood + infusion;
        dabove/dt = if blood > level { 1 } else { 0 };
        event swallow every 12 from lag {
            gut = gut + dose;
            doses = doses + 1;
            if doses >= most { stop; }
        }
    }
}

impl Patient {
    /// Bateman's function for each dose, and an exponential for each end of an infusion.
    fn blood(&self, t: f64) -> f64 {
        let Self { ka, k, .. } = *self;
        let since = |start: f64| (t - start).max(0.0);
        let dose = |s: f64| self.dose * ka / (ka - k) * ((-k * s).exp() - (-ka * s).exp());
        let step = |s: f64| -self.rate / k * (-k * s).exp_m1();
        let each = (0..5).map(f64::from).map(|j| {
            dose(since(self.lag + 12.0 * j)) + step(since(24.0 * j))
                - step(since(24.0 * j + self.hours))
        });
        each.sum()
    }

    /// By bisection in each of many short intervals.
    fn above(&self, end: f64) -> f64 {
        let is_above = |t| self.blood(t) > self.level;
        let within = |j: i32| {
            let ends = [j, j + 1].map(|j| end * f64::from(j) / 2000.0);
            let [mut a, mut b] = ends;
            for _ in 0..if is_above(a) == is_above(b) { 0 } else { 40 } {
                let middle = 0.5 * (a + b);
                if is_above(middle) == is_above(a) { a = middle } else { b = middle }
            }
            f64::from(is_above(ends[0])) * (b - ends[0])
                + f64::from(is_above(ends[1])) * (ends[1] - b)
        };
        (0..2000).map(within).sum()
    }
}

/// Every third is stiff, and every fourth has doses at the start, the end and the samples.
fn patient(i: usize) -> (Patient, PatientState) {
    let x = i as f64 / 20.0;
    let patient = Patient {
        ka: if i % 3 == 2 { 1e5 } else { 1.0 + x },
        lag: if i.is_multiple_of(4) { 0.0 } else { 3.0 * x },
        rate: 2.0,
        hours: if i.is_multiple_of(2) { 12.0 } else { 0.01 + x },
        level: 3.0 + 2.0 * x,
        ..Patient::default()
    };
    (patient, patient.initial_state())
}

type Member<'a> = &'a (dyn Fn(usize) -> (Patient, PatientState) + Sync);

fn solve(count: usize, member: Member<'_>) -> Vec<Result<Samples<PatientState>, Error>> {
    Ensemble::new(count, 0.0, 48.0, member).rtol(1e-8).solve_every(Auto, 1.5)
}

#[test]
fn doses_infusions_and_thresholds_follow_their_closed_forms() {
    for (i, samples) in solve(20, &patient).into_iter().enumerate() {
        let (samples, patient) = (samples.unwrap(), patient(i).0);
        samples.iter().for_each(|(t, y)| assert_near!(y.blood, patient.blood(t), 1e-6, i, t));
        assert_near!(samples.end().y.above, patient.above(48.0), 1e-6, i);

        let doses: Vec<f64> = (0..5).map(|j| patient.lag + 12.0 * f64::from(j)).collect();
        let count = |t: f64| doses.iter().filter(|&&dose| dose <= t).count();
        let times: Vec<f64> = samples.events().iter().map(|event| event.t).collect();
        assert_eq!((&times[..], samples.stats().events), (&doses[..count(48.0)], count(48.0)));
        samples.iter().for_each(|(t, y)| assert_eq!(y.doses, count(t) as f64, "{i} {t}"));

        // Only in lanes does `Auto` take a new Jacobian for each factorisation, and for no other cause.
        let stats = samples.stats();
        assert_eq!(
            (stats.jacobians > 0, stats.jacobians),
            (i % 3 == 2, stats.factorizations),
            "{i}"
        );
        let attempts = stats.steps + stats.rejected;
        assert!(i % 3 == 2 || stats.evaluations.is_multiple_of(attempts), "{i}: {stats}");
    }
}

#[test]
fn no_patient_depends_on_the_others() {
    let together = solve(20, &patient);
    for i in [0, 5, 7, 19] {
        assert_eq!(together[i].as_ref().unwrap(), solve(1, &|_| patient(i))[0].as_ref().unwrap());
    }
}

#[test]
fn a_stop_and_a_bad_dose_end_only_their_own_members() {
    let changed = [
        Patient { most: 2.0, ..Patient::default() },
        Patient { dose: f64::MAX, ka: 0.0, ..Patient::default() },
        Patient { lag: f64::NAN, ..Patient::default() },
        Patient::default(),
    ];
    let results = solve(4, &|i| (changed[i], changed[i].initial_state()));
    let stopped = results[0].as_ref().unwrap().end();
    assert_eq!((stopped.t, stopped.stopped_by), (24.0, Some("swallow")));
    assert!(crate::common::message(results[1].clone(), ErrorKind::NonFinite).contains("swallow"));
    crate::common::assert_refused(results[2].clone(), "lag");
    assert_near!(results[3].as_ref().unwrap().end().y.blood, changed[3].blood(48.0), 1e-7);
}

#[test]
fn a_narrow_window_is_met_either_way_and_a_slide_is_followed() {
    system! {
        struct Window {
            param width;
            state x, inside, brake = 1;
            dx/dt = cos(t);
            dinside/dt = if abs(x - 0.5) < width { 1/width } else { 0 };
            dbrake/dt = -100*width*sign(brake);
        }
    }
    let widths = [1e-7, 1e-4, 1e-2];
    let window = |i: usize| (Window { width: widths[i] }, Window { width: 0.0 }.initial_state());
    // Backwards, it passes through the window on its way to t = −7π/6.
    for (end, passes) in [(2.0, 1.0), (-4.0, -1.0)] {
        let ends = Ensemble::new(3, 0.0, end, window).rtol(1e-9).solve_end(Vern7);
        for (width, result) in widths.into_iter().zip(ends) {
            let (y, time) = (result.unwrap().y, (0.5 + width).asin() - (0.5 - width).asin());
            assert_near!(y.inside, passes * time / width, 1e-6, width);
            assert_near!(y.brake, (1.0 - 100.0 * width * end).max(0.0), 1e-8, width);
        }
    }
}

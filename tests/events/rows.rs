//! Events in loops, delayed events, and compound assignments.

use ode_core::prelude::*;

use crate::common::assert_refused;

system! {
    struct Patient {
        size doses = 2;
        param time[doses] = 0, amount[doses] = 100, lag = 0.5, k = 0.1;
        state blood;
        discrete last;
        dblood/dt = -k*blood;
        for i in 0..doses {
            event dose at time[i] + lag { blood += amount[i]; last = 10*last + i; }
        }
    }

    /// `x` passes 0.5 upwards at π/6, and then every 2π.
    struct Alarm {
        param delay = 7, level = 0.5;
        state x, rung;
        discrete alarms;
        dx/dt = cos(t);
        drung/dt = alarms;
        event alarm when x > level after delay { alarms += 1; }
    }
}

fn patient(time: &[f64]) -> Patient {
    let amount = (1..=time.len()).map(|i| i as f64).collect();
    Patient { time: time.to_vec(), amount, ..Patient::with_sizes(time.len()) }
}

/// What is left of each dose.
fn shares(patient: &Patient, t: f64) -> Vec<f64> {
    let since = patient.time.iter().map(|time| t - time - patient.lag);
    since.map(|since| if since >= 0.0 { (-patient.k * since).exp() } else { 0.0 }).collect()
}

#[test]
fn each_row_fires_once_and_those_at_one_time_in_their_order() {
    let patient = patient(&[4.0, 0.1 * 3.0, 99.0, 0.3, -2.0, 9.5, -0.5]);
    let solution = patient.ivp(0.0, 10.0).solve(Auto).unwrap();
    let rows: Vec<_> = solution.events().iter().map(|event| event.index.unwrap()).collect();
    assert_eq!((&rows[..], solution.end().y.last), (&[6, 1, 3, 0, 5][..], 61_305.0));
    let left = shares(&patient, 10.0);
    let expected = rows.iter().map(|&row| (row + 1) as f64 * left[row as usize]).sum();
    assert_near!(solution.end().y.blood, expected, 1e-6);

    let stored = postcard::to_allocvec(&solution).unwrap();
    let read: Solution<PatientState> = postcard::from_bytes(&stored).unwrap();
    assert_eq!((read.events(), read.events()[0].name), (solution.events(), "dose"));

    let member = |_| (patient.clone(), patient.initial_state());
    let in_lanes = Ensemble::new(3, 0.0, 10.0, member).solve_at(Tsit5, [10.0]).remove(2).unwrap();
    assert!(in_lanes.events().iter().map(|event| event.index.unwrap()).eq(rows));
    assert_near!(in_lanes.end().y.blood, expected, 1e-5);
}

#[test]
fn the_sensitivities_by_a_lag_and_an_amount() {
    let patient = patient(&[3.0, 1.0, 1.0, 20.0]);
    let s = patient.ivp(0.0, 5.0).rtol(1e-9).sensitivities().solve_end(Auto).unwrap();
    assert_near!(s.by_param.lag.blood, patient.k * s.y.blood, 1e-8);
    for (row, share) in shares(&patient, 5.0).into_iter().enumerate() {
        assert_near!(s.by_param.amount[row].blood, share, 1e-8, row);
        assert_near!(
            s.by_param.time[row].blood,
            patient.k * share * patient.amount[row],
            1e-8,
            row
        );
    }
}

#[test]
fn conditions_and_periods_in_loops() {
    system! {
        struct Clocks {
            size n = 3;
            state x[n], total;
            discrete ticks[n];
            for i in 0..n {
                dx[i]/dt = 1 + i;
                event wrap when x[i] > 1 { x[i] -= 1; }
                if i > 0 { event tick every 0.4*i from 0.4*i { ticks[i] += 1; } }
            }
            dtotal/dt = 0;
            event count at 1.3 { for i in 0..n { total += ticks[i]; } x *= 0; }
        }
    }
    let solution = Clocks::default().ivp(0.0, 1.3).solve(Auto).unwrap();
    let of = |name| solution.events().iter().filter(move |event| event.name == name);
    assert!(of("wrap").map(|event| event.index.unwrap()).take(3).eq([2, 1, 2]));
    assert!(of("tick").map(|event| event.indices()).eq([[1], [1], [2], [1]]));
    assert_eq!((of("wrap").count(), solution.end().y.total), (6, 4.0));
    assert_eq!(solution.end().y.x(), [0.0; 3]);
}

#[test]
fn each_turning_true_fires_that_much_later() {
    for delay in [0.0, 1.0, 14.0] {
        let alarm = Alarm { delay, ..Alarm::default() };
        let samples = alarm.ivp(0.0, 22.0).rtol(1e-9).solve_every(Auto, 1.0).unwrap();
        let turns = (0..4).map(|k| 0.5_f64.asin() + std::f64::consts::TAU * f64::from(k) + delay);
        let times: Vec<f64> = turns.filter(|&t| t < 22.0).collect();
        assert_eq!((samples.events().len(), samples.stats().events), (times.len(), times.len()));
        samples.events().iter().zip(&times).for_each(|(event, &t)| assert_near!(event.t, t, 1e-7));

        if delay > 0.0 {
            let s = alarm.ivp(0.0, 22.0).rtol(1e-9).sensitivities().solve_end(Auto).unwrap();
            assert_near!(s.by_param.delay.rung, -(times.len() as f64), 1e-6);
            assert_near!(s.by_param.level.rung, -(times.len() as f64) / 0.75_f64.sqrt(), 1e-6);
        }
    }
}

#[test]
fn no_waiting_event_is_lost() {
    let alarm = Alarm::default();
    let end = alarm.ivp(0.0, 2.0).solve_end(Auto).unwrap();
    assert_refused(Ivp::resume(&alarm, end, 9.0).solve_end(Auto), "`after`");
    assert_refused(Alarm { delay: -1.0, ..alarm }.ivp(0.0, 2.0).solve_end(Auto), "delay");
}

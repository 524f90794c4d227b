//! Outputs beside states, in columns and pictures.

use ode_core::prelude::*;

use crate::common::assert_refused;

system! {
    struct Drug {
        time: h;
        size n = 2;
        param k: 1/h = 1, V: L = 2;
        state x: mg = 8;
        output conc: mg/L = x/V;
        output share[i in 1..n + 1, j in 0..2] = x*(i + j/2);
        dx/dt = -k*x;
        event dose every 2 from 2 { x += 8; }
    }
}

fn population() -> Vec<Columns> {
    let member = |volume: u8| {
        let drug = Drug { V: volume.into(), ..Drug::default() };
        drug.ivp(0.0, 1.0).solve_every(Tsit5, 0.1).unwrap().with_outputs(&drug)
    };
    [4, 1, 8, 2].map(member).into()
}

#[test]
fn outputs_are_columns_under_their_declared_indices() {
    let drug = Drug::default();
    let columns = drug.ivp(0.0, 1.0).solve_every(Tsit5, 1.0).unwrap().with_outputs(&drug);
    assert_eq!(columns.column("t").unwrap(), [0.0, 1.0]);
    assert_near!(columns.column("conc").unwrap()[1], 4.0 * (-1_f64).exp(), 1e-5);
    assert_eq!(columns.column("share[2,1]").unwrap()[0], 20.0);
    assert_refused(columns.column("cnoc"), "did you mean `conc`?");
    let mut table = Vec::new();
    columns.write_csv(&mut table).unwrap();
    let header = r#"t,x,conc,"share[1, 0]","share[1, 1]","share[2, 0]","share[2, 1]""#;
    assert!(table.starts_with(format!("{header}\n0.0,8.0,4.0,8.0,12.0,16.0,20.0\n").as_bytes()));
}

#[test]
fn percentiles_interpolate_between_members() {
    let (mut all, first) = (population(), |columns: Columns| columns.column("conc").unwrap()[0]);
    let found =
        [0.0, 50.0, 75.0, 100.0].map(|percent| first(Columns::percentile(&all, percent).unwrap()));
    assert_eq!(found, [1.0, 3.0, 5.0, 8.0]);
    assert_refused(Columns::percentile(&all, 101.0), "from 0 to 100");
    assert_refused(Columns::percentile(&all[..0], 50.0), "no members");
    let drug = Drug::default();
    all.push(drug.ivp(0.0, 1.0).solve(Tsit5).unwrap().with_outputs(&drug));
    assert_refused(Columns::percentile(&all, 50.0), "member 4");
}

#[test]
fn a_picture_has_bands_points_and_labels() {
    let all = population();
    let median = Columns::percentile(&all, 50.0).unwrap();
    let figure = || median.figure().states(["conc"]);
    let svg =
        figure().band(&all, [5.0, 95.0]).points("trial", [0.2, 0.4, 0.6], [3.0, f64::NAN, 9.0]);
    let svg = svg.x_label("hours").svg().unwrap();
    assert!(["conc [mg/L]", "5% to 95%", "trial", "hours"].iter().all(|text| svg.contains(text)));
    // Two points and their key, each with a rim.
    assert_eq!(svg.matches("<circle").count(), 6);
    assert!(
        figure()
            .points("trial", [0.2], [0.0; 2])
            .svg()
            .unwrap_err()
            .to_string()
            .contains("`trial`")
    );
}

#[test]
fn many_events_are_one_faint_bar() {
    let drug = Drug::default();
    let columns = drug.ivp(0.0, 1001.0).solve(Tsit5).unwrap().with_outputs(&drug);
    let svg = columns.figure().states(["conc"]).svg().unwrap();
    assert!(svg.contains("dose (500 times)"));
    // The bar, the mark beside it, and that in the legend.
    assert_eq!(svg.matches("<polygon").count(), 3);
}

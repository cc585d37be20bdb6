use crate::law;
use dolqr_commission::{Export, FrozenLaw, Snapshot};
use dolqr_core::{Limits, Matrix, Pid, Playback};

#[test]
fn a_pid_runs_as_it_does_alone_and_as_its_state_space_form_says() {
    let pid = Pid::new(1.0, 0.2, 0.5).filter(2.0).build().unwrap();
    let (mut limited, mut playback) = (FrozenLaw::of(&pid), Playback::new(&pid));
    limited.actuators.limit(&Limits::new(vec![-1.0], vec![1.0]).unwrap()).unwrap();
    let mut free = law(&[-0.5, 0.2, 0.1], &[0.3, -0.1]);
    let system = free.state_space().unwrap();
    let mut state = Matrix::zeros(system.a.nrows(), 1);
    for step in 0..60 {
        let (measured, target) = ((0.2 * f64::from(step)).sin(), f64::from(step / 30));
        let wanted = playback.act(&pid, &[measured], &[target], step > 0)[0].clamp(-1.0, 1.0);
        playback.advance(&pid, &[wanted]);
        assert!((limited.step(&[measured], &[target]).unwrap()[0] - wanted).abs() < 1e-12);

        let input = Matrix::from_column_slice(2, 1, &[measured, target]);
        let output = (&system.c * &state + &system.d * &input)[0];
        assert!((free.step(&[measured], &[target]).unwrap()[0] - output).abs() < 1e-12);
        state = &system.a * state + &system.b * input;
    }
}

#[test]
fn a_restart_is_bumpless_and_a_bad_measurement_changes_nothing() {
    let mut velocity = law(&[-1.28, 1.2], &[1.0]);
    velocity.step(&[3.0], &[0.0]).unwrap();
    velocity.restart(&[40.0]).unwrap();
    assert!((velocity.step(&[70.0], &[70.0]).unwrap()[0] - 40.0).abs() < 1e-12);
    let before = velocity.clone();
    assert!(velocity.step(&[f64::NAN], &[0.0]).is_err() && velocity.step(&[0.0], &[]).is_err());
    assert_eq!(velocity, before);
}

#[test]
fn names_stay_text_and_a_prefix_must_be_an_identifier() {
    let name = "a */ #error *) $real$ ??/\n\\";
    let mut snapshot = Snapshot::new(None, Some(law(&[-1.0], &[])));
    snapshot.names.outputs = vec![name.into()];
    let files = snapshot.export(&Export::default()).unwrap();
    for (_, text) in &files[1..3] {
        assert!(text.contains("y[0]  a _/ #error _) _real_ __/__\n"), "{text}");
    }
    assert_eq!(serde_json::from_str::<serde_json::Value>(&files[3].1).unwrap()["outputs"][0], name);
    for prefix in ["", "1a", "a b", "../a", "a_", "a__b", "é"] {
        let mut options = Export::default();
        options.prefix = prefix.into();
        assert!(snapshot.export(&options).unwrap_err().to_string().starts_with("prefix must"), "{prefix}");
    }
}

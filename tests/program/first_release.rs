//! A program written against the library of release 0.1.0. It compiles and passes there too, so it
//! is never adapted to a later one.

use beamslider::ndarray::{Array1, Array2, ArrayD};
use beamslider::{Backend, Error, Maps, Scenario, Status, Trajectory};
use std::panic::{RefUnwindSafe, UnwindSafe};

fn is_plain_data<T: Clone + std::fmt::Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}

#[test]
fn a_program_written_for_the_first_release_still_works() -> Result<(), Box<dyn std::error::Error>> {
    is_plain_data::<(Maps, Trajectory, Scenario, Error, Backend, Status)>();
    let _: fn() -> std::process::ExitCode = beamslider::run_program;
    let basin: fn(&Scenario, Backend) -> Result<Maps, Error> = beamslider::basin;
    let simulate: fn(&Scenario, Backend) -> Result<Trajectory, Error> = beamslider::simulate;
    let statuses =
        [Status::NotComputed, Status::Settled, Status::Drifting, Status::Escaped, Status::Failed];
    assert_eq!(statuses.map(|status| status as u8), [0, 1, 2, 3, 4]);
    assert_eq!(Backend::default(), Backend::Auto);

    let quick = concat!(env!("CARGO_MANIFEST_DIR"), "/configs/quick.toml");
    let scenario = Scenario::from_file(quick, &["axis.0.values=[85, 125]", "axis.1.values=[0.7]"])?;
    let warnings: &[String] = scenario.warnings();
    assert!(warnings.is_empty());
    let Maps {
        axes,
        position,
        position_std,
        energy,
        axial_force,
        amplitude,
        settle_time,
        status,
        attractor,
        ..
    } = basin(&scenario, Backend::Cpu)?;
    let axes: Vec<Array1<f64>> = axes;
    assert_eq!(axes[0].to_vec(), [85.0, 125.0]);
    assert!((position[[0, 0]] - 0.5).abs() < 0.005 && (position[[1, 0]] - 0.74).abs() < 0.005);
    let others: [ArrayD<f64>; 5] = [position_std, energy, axial_force, amplitude, settle_time];
    assert!(
        others.iter().all(|array| array.shape() == [2, 1] && array.iter().all(|x| x.is_finite()))
    );
    let (status, attractor): (ArrayD<Status>, ArrayD<i32>) = (status, attractor);
    assert!(status.iter().all(|&ending| ending == Status::Settled));
    assert_ne!(attractor[[0, 0]], attractor[[1, 0]]);

    let short = Scenario::from_toml("[run]\nduration = 0.1", &["output.every=100"])?;
    for backend in [Backend::Reference, Backend::Gpu, Backend::Auto] {
        let Trajectory { time, q, u, status, .. } = simulate(&short, backend)?;
        let (time, q, u): (Array1<f64>, Array2<f64>, Array2<f64>) = (time, q, u);
        assert_eq!(
            (time.len(), q.dim(), u.dim(), status),
            (16, (16, 8), (16, 8), Status::Drifting)
        );
    }

    let error = basin(&short, Backend::Cpu).unwrap_err();
    assert!(error.is_bad_input() && error.to_string().contains("[[axis]]"));
    Ok(())
}

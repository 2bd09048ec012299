//! A program written against the library of the release that brought format 2. It compiles and
//! passes there too, so it is never adapted to a later one.

use beamslider::ndarray::{Array1, ArrayD};
use beamslider::{Array, Backend, Error, Estimate, Event, Maps, Options, Scenario, Trajectory};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::AtomicBool;
use std::time::Duration;

fn is_plain_data<T: Clone + std::fmt::Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}

const HARVESTER: &str = "
    coil = { position = 0.2, coupling = 1 }
    circuit.load = 100
    run.duration = 0.5
    output.compare_pinned = true
    check.cells = 2
    [[axis]]
    parameter = 'excitation.frequency'
    values = [100, 120]";

#[test]
fn a_program_written_for_the_second_release_still_works() -> Result<(), Box<dyn std::error::Error>>
{
    is_plain_data::<(Array, Estimate, Event, Maps, Trajectory)>();
    let basin_with: fn(&Scenario, Options) -> Result<Maps, Error> = beamslider::basin_with;
    let estimate: fn(&Scenario, Options) -> Result<Estimate, Error> = beamslider::estimate;
    let (scenario, folder) = (Scenario::from_toml(HARVESTER, &[])?, tempfile::tempdir()?);

    let (never, mut stages) = (AtomicBool::new(false), Vec::new());
    let options = Options::default()
        .backend(Backend::Cpu)
        .threads(1)
        .simd("baseline")
        .shard(0, 1)
        .output(folder.path())
        .force(true)
        .checkpoint_every(Duration::from_secs(1))
        .cancel_on(&never)
        .on_event(|event| match event {
            Event::Progress { stage, share, .. } => stages.push((stage.to_owned(), share)),
            Event::Note(text) | Event::Warning(text) => assert!(!text.is_empty()),
            _ => {}
        });
    let maps = basin_with(&scenario, options)?;
    assert!(stages.contains(&("map".to_owned(), 1.0)) && folder.path().join("power.npy").exists());

    let names: Vec<String> = Maps::array_names(&maps);
    assert!(names.contains(&"pinned_power".to_owned()));
    let Array { values, dtype, unit, meaning, dimensions, .. } =
        Maps::array(&maps, "power").ok_or("no power")?;
    let (power, voltage): (Option<ArrayD<f64>>, Option<ArrayD<f64>>) =
        (maps.power.clone(), maps.voltage.clone());
    assert!((voltage.ok_or("no voltage")?[0].powi(2) / 100.0 / values[0] - 1.0).abs() < 1e-12);
    assert_eq!((power, dtype, &*unit), (Some(values), "float64", "W"));
    assert!(meaning.contains("power") && dimensions == ["excitation.frequency"]);
    assert!(
        Maps::table(&maps, "check").is_some_and(|csv| csv.starts_with("excitation.frequency,way,"))
    );
    assert!(
        Maps::summary(&maps).contains("peak power")
            && Maps::summary_json(&maps).contains("\"harvest\"")
    );
    let _: &[String] = Maps::warnings(&maps);
    let Maps { position, axes, .. } = maps;
    assert_eq!((position.len(), axes.len()), (2, 1));

    let cost = estimate(&scenario, Options::new().backend(Backend::Cpu))?;
    let Estimate { instances, steps, seconds, memory_bytes, disk_bytes, .. } = cost;
    assert!(
        instances == 4 && [steps, seconds, memory_bytes, disk_bytes].iter().all(|&size| size > 0.0)
    );
    assert!(cost.to_string().starts_with("instances: 4"));

    let Trajectory { time, voltage, final_time, final_q, final_u, warnings, pinned, .. } =
        beamslider::simulate(&scenario, Backend::Cpu)?;
    let (voltage, final_q, final_u): (Option<Array1<f64>>, Array1<f64>, Array1<f64>) =
        (voltage, final_q, final_u);
    let (_, pinned): (Vec<String>, Option<Box<Trajectory>>) = (warnings, pinned);
    assert!(
        voltage.is_some_and(|voltage| voltage.len() == time.len())
            && (final_time - 0.5).abs() < 1e-4
    );
    assert_eq!((final_q.len(), final_u.len(), pinned.ok_or("no twin")?.final_q[5]), (8, 8, 0.03));

    let long = Scenario::from_toml(HARVESTER, &["run.duration=1000"])?;
    assert!(
        basin_with(&long, Options::new().cancel_on(&AtomicBool::new(true)))
            .unwrap_err()
            .is_cancelled()
    );
    assert!(basin_with(&long, Options::new().device("no such card")).unwrap_err().is_bad_input());
    Ok(())
}

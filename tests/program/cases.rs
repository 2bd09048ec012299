//! A further axis of a few values gives each of them the findings of a map of its own, and a panel.

use crate::{Desk, HARVESTER, axis, number};

const CLEARANCES: [&str; 2] = ["5e-5", "1e-4"];

fn config(further: &str) -> String {
    let frequencies =
        "[[axis]]\nparameter = 'excitation.frequency'\nfrom = 80\nto = 146\nstep = 3\n";
    let device = HARVESTER.replace("2e-5", "4e-5");
    format!(
        "{device}run.duration = 8\n{frequencies}{}{further}",
        axis("initial.position", "0.62, 0.68, 0.74")
    )
}

#[test]
fn each_of_two_clearances_has_the_band_and_the_peak_of_its_own_map() {
    let desk = Desk::new();
    desk.write("both.toml", config(&axis("slider.clearance", "1e-4, 5e-5")));
    desk.write("one.toml", config(""));
    let said = desk.draw("basin both.toml --backend cpu");
    said.prints(&[
        "tunes itself, by clearance: ",
        "The most power by clearance: ",
        "for clearance = 50 µm:",
    ]);
    let cases = desk.summary("both")["cases"].take();
    for (case, clearance) in cases.as_array().unwrap().iter().zip(CLEARANCES) {
        desk.run(&format!(
            "basin one.toml --backend cpu -o {clearance} --set slider.clearance={clearance}"
        ));
        let alone = desk.summary(clearance);
        assert_eq!(case["at"]["slider.clearance"], clearance.parse::<f64>().unwrap());
        assert_eq!(case["regimes"]["bands"], alone["regimes"]["bands"]);
        assert_eq!(case["regimes"]["operating_band_hz"], alone["regimes"]["operating_band_hz"]);
        for part in ["power", "voltage", "half_power_band"] {
            assert_eq!(case["harvest"]["peak"][part], alone["harvest"]["peak"][part]);
        }
        assert_eq!(case["largest"]["stress"]["value"], alone["largest"]["stress"]["value"]);
    }
    assert!(number(&cases[1]["regimes"]["operating_band_hz"][0]) > 90.0);
    assert_ne!(cases[0]["harvest"]["peak"]["power"], cases[1]["harvest"]["peak"]["power"]);

    for picture in ["basin", "power_map", "attractors", "power", "branches", "fractions"] {
        let svg = desk.text(&format!("both/{picture}.svg"));
        assert!(
            svg.find("clearance = 50 µm").unwrap() < svg.find("clearance = 100 µm").unwrap(),
            "{picture}"
        );
    }
    assert_eq!(
        desk.text("both/power_map.svg").matches(">mean power<").count(),
        1,
        "there is one colour bar"
    );
}

/// The weaker shaking is far below the peak of the whole map, where an adaptive map would infer its cells.
#[test]
fn an_adaptive_map_runs_the_peak_of_every_case() {
    let desk = Desk::new();
    let starts = "[[axis]]\nparameter = 'initial.position'\nfrom = 0.55\nto = 0.75\ncount = 65\n";
    let axes = [
        axis("excitation.frequency", "88, 91, 120"),
        starts.to_owned(),
        axis("excitation.amplitude", "1e-6, 5e-5"),
    ];
    desk.write("map.toml", format!("{HARVESTER}run.duration = 0.3\n{}", axes.concat()));
    desk.run("basin map.toml --backend cpu -o full");
    desk.run("basin map.toml --backend cpu -o adaptive --set run.adaptive=true");
    let peaks = |folder| {
        [0, 1].map(|case| desk.summary(folder)["cases"][case]["harvest"]["peak"]["power"].take())
    };
    assert!(peaks("adaptive") == peaks("full") && peaks("full")[0].is_f64());
    assert!(number(&desk.summary("adaptive")["adaptive"]["computed"]) < 390.0);
}

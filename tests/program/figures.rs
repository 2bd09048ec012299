//! Pictures at a printed size, and as PDFs.

use crate::legible::assert_legible;
use crate::{Desk, axis, files};

const COLUMN: &str = "--set figure.width=85mm --set figure.font_size=8pt";
const BRIEF: &str = "--backend cpu --set run.duration=0.05";

/// The numbers of an attribute of an SVG's root.
fn attribute(svg: &str, name: &str) -> Vec<f64> {
    let value = svg.split_once(&format!(" {name}=\"")).unwrap().1.split_once('"').unwrap().0;
    value.trim_end_matches("mm").split(' ').map(|number| number.parse().unwrap()).collect()
}

/// Every picture of a folder has this width in mm and this font size in points in all three forms, and is legible.
fn assert_printed(desk: &Desk, folder: &str, width: f64, font_size: f64, at_least: usize) {
    let all = files(&desk.path(folder));
    let names = Vec::from_iter(all.keys().filter_map(|file| file.strip_suffix(".svg")));
    assert!(names.len() >= at_least, "{names:?}");
    for name in names {
        let [svg, png, pdf] = ["svg", "png", "pdf"].map(|ending| &all[&format!("{name}.{ending}")]);
        assert_legible(&format!("{folder}/{name}"), svg);
        let svg = std::str::from_utf8(svg).unwrap();
        assert_eq!(attribute(svg, "width"), [width]);
        let points_per_unit = width / 25.4 * 72.0 / attribute(svg, "viewBox")[2];
        assert!(
            (attribute(svg, "font-size")[0] * points_per_unit - font_size).abs() < 1e-6
                && svg.matches("font-size").count() == 1
        );

        let reader = png::Decoder::new(std::io::Cursor::new(png)).read_info().unwrap();
        let per_metre = f64::from(reader.info().pixel_dims.unwrap().xppu);
        assert!(
            (1e3 * f64::from(reader.info().width) / per_metre - width).abs() < 0.05
                && per_metre * 0.0254 > 599.0
        );

        let pdf = String::from_utf8_lossy(pdf);
        let page = pdf.split_once("/MediaBox").unwrap().1.trim_start_matches([' ', '[']);
        let points: f64 = page.split(' ').nth(2).unwrap().parse().unwrap();
        assert!(
            (points / 72.0 * 25.4 - width).abs() < 0.01 && pdf.contains("/FontFile2"),
            "{name}"
        );
    }
}

#[test]
fn the_pictures_of_a_map_and_a_trajectory_fit_a_column() {
    let desk = Desk::with_pictures();
    let harvester = "--set axis.0.count=3 --set check.cells=4 --set output.history=20 --set limit.0.quantity=stress --set limit.0.at_most=30MPa";
    desk.run(&format!("basin @harvester-piezo -o map {BRIEF} {harvester} {COLUMN} --pdf"));
    assert_printed(&desk, "map", 85.0, 8.0, 14);
    desk.run(&format!("simulate +quick -o one {BRIEF} --set figure.width=85mm --pdf"));
    assert_printed(&desk, "one", 85.0, 8.0, 6);
}

#[test]
fn analyze_draws_a_map_at_another_size_and_leaves_no_stale_pdf() {
    let desk = Desk::with_pictures();
    desk.write(
        "three.toml",
        [
            axis("excitation.frequency", "100, 120"),
            axis("initial.position", "0.6, 0.7"),
            axis("contact.friction", "0.1, 0.2, 0.3"),
        ]
        .concat(),
    );
    desk.run(&format!("basin three.toml -o map {BRIEF} --set check.cells=0"));
    let data = desk.data("map");
    assert!(!desk.path("map/basin.pdf").exists());
    desk.run(&format!("analyze map {COLUMN} --pdf"));
    assert_printed(&desk, "map", 85.0, 8.0, 8);
    desk.run("analyze map --set figure.width=170mm --set figure.font_size=9pt");
    assert_printed(&desk, "map", 170.0, 9.0, 8);
    assert_eq!(desk.data("map"), data);
    desk.run("analyze map --no-pictures");
    assert!(!desk.path("map/basin.pdf").exists());

    desk.refuses("analyze map --set figure.width=85", &["figure.width", "\"58 mm\"", "metres"]);
    desk.refuses("analyze map --set figure.font_size=8", &["figure.font_size", "\"4 pt\""]);
    desk.refuses("analyze map --pdf --no-pictures", &["--pdf", "--no-pictures"]);
}

#[test]
fn a_finished_search_and_flow_are_drawn_again_without_a_run() {
    let desk = Desk::with_pictures();
    let search = format!(
        "search @search-buildable {BRIEF} --set search.designs=8 --set search.population=4 --set axis.0.count=2"
    );
    let flow =
        "flow @flow-paper --set axis.0.values=[115,125] --set beam.modes=3 --set run.duration=1";
    for (command, folder, pictures) in [(&*search, "search", 4), (flow, "flow", 2)] {
        desk.run(&format!("{command} -o {folder}"));
        let (first, steps) = (files(&desk.path(folder)), desk.manifest(folder)["steps"].take());
        desk.run(&format!("{command} -o {folder} {COLUMN} --pdf")).remarks(&["already complete"]);
        assert_printed(&desk, folder, 85.0, 8.0, pictures);
        desk.run(&format!(
            "analyze {folder} --set figure.width=default --set figure.font_size=default"
        ));
        let last = if folder == "flow" { "levels.svg" } else { "tradeoff.svg" };
        assert!(
            files(&desk.path(folder))[last] == first[last]
                && desk.manifest(folder)["steps"] == steps
        );
    }
    std::fs::remove_file(desk.path("flow/figures.json")).unwrap();
    desk.refuses("analyze flow --pdf", &["figures.json", "--force"]);
}

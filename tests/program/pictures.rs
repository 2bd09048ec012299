//! That a picture shows every cell, read from its pixels.

use crate::Desk;
use base64::prelude::*;

/// The lengths of the runs of one colour along the middle row and the middle column of a map.
fn runs(desk: &Desk, picture: &str) -> [Vec<usize>; 2] {
    let svg = desk.text(&format!("{picture}.svg"));
    let encoded = svg.split_once("base64,").unwrap().1.split_once('"').unwrap().0;
    let bytes = std::io::Cursor::new(BASE64_STANDARD.decode(encoded).unwrap());
    let mut reader = png::Decoder::new(bytes).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let frame = reader.next_frame(&mut pixels).unwrap();
    let (width, height) = (frame.width as usize, frame.height as usize);
    // The cells' stripes repeat every nine pixels, so they are looked at between two.
    let pixel = |x: usize, y: usize| &pixels[3 * (y * width + x)..][..3];
    let row = Vec::from_iter((0..width).map(|x| pixel(x, 9 * (height / 18) + 13 - x % 9)));
    let column = Vec::from_iter((0..height).map(|y| pixel(9 * (width / 18) + 13 - y % 9, y)));
    [row, column].map(|line| line.chunk_by(|a, b| a == b).map(<[_]>::len).collect())
}

/// In 10 ms the energy follows the excitation and the position its start, so no two neighbours
/// have one colour.
#[test]
fn logarithmic_uneven_and_descending_axes_show_every_cell() {
    let desk = Desk::new();
    for (values, count) in [("", 9), ("--set axis.0.values=[3e-3,1e-3,9e-4,8e-4,1e-4,0]", 6)] {
        desk.run(&format!(
            "basin %log-axis-picture -o map --force --set run.duration=0.01 --set slider.gravity=0 \
             --set slider.clearance_ratio=1 --set axis.1.from=0.85 --set axis.1.to=0.5 --set axis.1.count=15 {values}"
        ));
        let ([columns, _], [_, rows]) = (runs(&desk, "map/energy"), runs(&desk, "map/basin"));
        assert!(
            columns.len() == count && columns.iter().all(|&pixels| pixels > 100),
            "{columns:?}"
        );
        assert!(rows.len() == 15 && rows.iter().all(|&pixels| pixels > 45), "{rows:?}");
    }
}

#[test]
fn a_deep_zoom_shows_its_own_range() {
    let desk = Desk::new();
    desk.run("basin %zoomed-map-picture -o map --backend cpu --set check.cells=0 --set axis.0.count=15 --set axis.1.count=15");
    for line in runs(&desk, "map/basin") {
        assert!(line.len() >= 12 && line.iter().all(|&pixels| pixels > 45), "{line:?}");
    }
    let svg = desk.text("map/basin.svg");
    assert!(svg.contains("135.001") && svg.contains("0.70002") && !svg.contains("\n136\n"));
}

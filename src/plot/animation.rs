//! A short film of the beam and the rattling slider.

use super::raster::{self, failed};
use super::text::FONT;
use crate::analysis::contact_pattern::last_contacts;
use crate::engine::Job;
use crate::error::Result;
use crate::model::{CORNERS, PHI, X, Z};

const WIDTH: f64 = 720.0;
const HEIGHT: f64 = 360.0;
const MARGIN: f64 = 40.0;
/// The time of a frame in hundredths of a second, GIF's unit.
const DELAY: u16 = 6;

/// The height of each corner above the base, m, with its axial position.
fn corners(job: &Job) -> [(f64, f64); 4] {
    let (q, base) = (&job.state.q, job.excitation.base_motion(job.time()).displacement);
    CORNERS.map(|corner| {
        let arm = job.system.arm(corner, q[PHI]);
        (q[X] + arm.x, q[Z] + arm.y - base)
    })
}

/// Points along the beam's deflected axis, m.
fn axis(job: &Job) -> Vec<(f64, f64)> {
    let beam = &job.system.beam;
    (0..=120)
        .map(|k| f64::from(k) / 120.0 * beam.spec.length)
        .map(|x| (x, beam.deflection(x, &job.state.q)))
        .collect()
}

/// One frame as SVG, seen from the base. All heights are magnified by the same `gain`, so a closed contact looks closed.
fn frame(time: f64, job: &Job, gain: f64) -> String {
    let per_metre = (WIDTH - 2.0 * MARGIN) / job.system.length();
    let to_pixels =
        |(x, z): (f64, f64)| (MARGIN + x * per_metre, HEIGHT / 2.0 + 10.0 - z * per_metre * gain);
    let shape = |points: &[(f64, f64)], style: &str| {
        let points: Vec<String> = points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
        format!("<polygon points=\"{}\" {style}/>", points.join(" "))
    };
    let (half, axis) = (job.system.beam.spec.contact_thickness / 2.0, axis(job));
    let faces = axis
        .iter()
        .map(|&(x, z)| (x, z + half))
        .chain(axis.iter().rev().map(|&(x, z)| (x, z - half)));
    let mut body = shape(&Vec::from_iter(faces.map(to_pixels)), "fill=\"#0072b2\"");
    let spec = &job.system.beam.spec;
    for [from, to] in spec.cover().spans() {
        let at = |k: u32| (from + (to - from) * f64::from(k) / 40.0) * spec.length;
        let face = |side: f64| {
            move |k| {
                to_pixels((at(k), job.system.beam.deflection(at(k), &job.state.q) + side * half))
            }
        };
        let outline = Vec::from_iter((0..=40).map(face(1.0)).chain((0..=40).rev().map(face(-1.0))));
        body += &shape(&outline, "fill=\"#e69f00\" stroke=\"#e69f00\" stroke-width=\"3\"");
    }
    for left in [MARGIN - 24.0, WIDTH - MARGIN].into_iter().take(2 - usize::from(spec.cantilever)) {
        body += &format!(
            "<rect x=\"{left}\" y=\"{}\" width=\"24\" height=\"160\" fill=\"#666\"/>",
            HEIGHT / 2.0 - 70.0
        );
    }

    // The hole is hollow between the corners, which alone touch the beam.
    let [p1, p2, p3, p4] = corners(job).map(to_pixels);
    for (left, right, outward) in
        [(p1, p4, -1.0), (p2, p3, 1.0)].into_iter().filter(|_| job.system.slider.present)
    {
        let hollow = ((left.0 + right.0) / 2.0, (left.1 + right.1) / 2.0 + outward * 14.0);
        let jaw = [
            left,
            hollow,
            right,
            (right.0, right.1 + outward * 30.0),
            (left.0, left.1 + outward * 30.0),
        ];
        body += &shape(&jaw, "fill=\"#ccc\" stroke=\"black\"");
    }
    for ((x, y), _) in [p1, p2, p3, p4]
        .into_iter()
        .zip(last_contacts(job))
        .filter(|(_, contact)| contact.is_closed())
    {
        body += &format!(
            "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"6\" fill=\"#d55e00\" stroke=\"black\"/>"
        );
    }
    let position = match job.system.position(&job.state) {
        absent if absent.is_nan() => String::new(),
        position => format!(", x/ℓ = {position:.3}"),
    };
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{HEIGHT}\" font-family=\"{FONT}\" font-size=\"13\">\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>{body}<text x=\"16\" y=\"22\">t = {:.4} s{position}</text>\
         <text x=\"{}\" y=\"22\" text-anchor=\"end\">seen from the base, heights × {gain:.1}; dots are closed contacts</text></svg>",
        time,
        WIDTH - 16.0
    )
}

/// A looping GIF with a frame for each state, at its time.
pub(super) fn gif(states: &[(f64, &Job)]) -> Result<Vec<u8>> {
    let reach = |&(_, job): &(f64, &Job)| {
        let highest = axis(job)
            .into_iter()
            .chain(corners(job).into_iter().filter(|_| job.system.slider.present))
            .map(|point| point.1.abs())
            .fold(0.0, f64::max);
        (highest + job.system.hole_height() / 2.0) / job.system.length()
    };
    // The largest swing takes 34% of the height to each side, which leaves room for the slider's jaws and the caption.
    let gain =
        0.34 * HEIGHT / (WIDTH - 2.0 * MARGIN) / states.iter().map(reach).fold(1e-9, f64::max);
    let mut encoder =
        gif::Encoder::new(Vec::new(), WIDTH as u16, HEIGHT as u16, &[]).map_err(failed)?;
    encoder.set_repeat(gif::Repeat::Infinite).map_err(failed)?;
    for &(time, job) in states {
        let mut pixels = raster::render(&raster::parse(&frame(time, job, gain))?, WIDTH as u32)?;
        let picture =
            gif::Frame::from_rgba_speed(WIDTH as u16, HEIGHT as u16, pixels.data_mut(), 20);
        encoder.write_frame(&gif::Frame { delay: DELAY, ..picture }).map_err(failed)?;
    }
    encoder.into_inner().map_err(failed)
}

//! `report.html`: one file that needs no other. This module has the parts that every report has.

mod layers;
pub(super) mod leaders;
pub(super) mod map;
pub(super) mod study;

use super::figure::Figure;
use super::svg::escaped;
use crate::config::PrintSize;
use crate::present::answer::{self, LABEL_WIDTH};
use base64::prelude::*;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// What a report tells beside its result.
pub(crate) struct Setting<'a> {
    pub folder: &'a Path,
    pub summary: &'a [String],
    pub warnings: Vec<&'a str>,
    /// The names of the folder's other files.
    pub files: BTreeSet<&'a str>,
}

/// The caption of each picture that a report shows.
const CAPTIONS: [(&str, &str); 13] = [
    ("power", "The mean power, along the parameter through its peak. A pale band is the error."),
    ("voltage", "The RMS voltage across the load, through the peak of the power."),
    (
        "stepped",
        "The response as a parameter is stepped, each run going on from the one before. Where the two ways part, there is hysteresis.",
    ),
    (
        "kept",
        "The share of the runs that return to the state which they had before the disturbance.",
    ),
    (
        "plausible",
        "A curve for each device that fits the measurements. Their spread is what the measurements leave open.",
    ),
    ("measured", "The measurements, with their errors, beside the model."),
    (
        "residuals",
        "Model minus measurement, in standard deviations. If the model is right, they scatter about zero, and 95% lie within ±2.",
    ),
    (
        "parameters",
        "How well each design did, over each parameter: where the good ones crowd together, that parameter matters. A panel of two parameters shows the devices that fit the measurements.",
    ),
    (
        "progress",
        "The score of each design, in the order in which they were tried. A line that still climbs at the end calls for more designs.",
    ),
    (
        "response",
        "The runs of the best design beside those of the starting one, as searched and in the finer model.",
    ),
    (
        "tradeoff",
        "The score against each limited quantity. The steps show the best score that another limit would allow.",
    ),
    (
        "record",
        "The recorded vibration, and its spectrum beside the resonances that the beam can have.",
    ),
    (
        "flow",
        "The slider's mean drift: red to the right, blue to the left. It is drawn to the solid lines, and away from the dashed ones.",
    ),
];

pub(super) fn caption(picture: &str) -> Option<&'static str> {
    CAPTIONS.iter().find(|(name, _)| *name == picture).map(|(_, caption)| *caption)
}

/// About the width in pixels that a figure gets on a laptop, beside another one.
const HALF_A_PAGE: f64 = 620.0;

/// A figure of several columns takes the page's whole width.
fn is_wide(figure: &Figure) -> bool {
    figure.columns > 1 && figure.panels.len() > figure.stack
}

fn image(name: &str, figure: &Figure) -> Option<String> {
    let width = Some(if is_wide(figure) { 2.0 * HALF_A_PAGE } else { HALF_A_PAGE });
    let drawn = BASE64_STANDARD.encode(figure.draw(PrintSize { width, font_size: None }).ok()?.svg);
    Some(format!("<img alt=\"{}\" src=\"data:image/svg+xml;base64,{drawn}\">", escaped(name)))
}

/// The figures with their captions. A click enlarges one.
fn figures(figures: &[(&str, Figure)]) -> String {
    let shown = |(name, figure): &(&str, Figure)| {
        Some(format!(
            "<figure{}><button type=\"button\" title=\"Enlarge\">{}</button><figcaption>{}</figcaption></figure>\n",
            if is_wide(figure) { " class=\"whole\"" } else { "" },
            image(name, figure)?,
            escaped(caption(name)?)
        ))
    };
    format!(
        "<section id=\"figures\" class=\"figures\">\n{}</section>\n",
        String::from_iter(figures.iter().filter_map(shown))
    )
}

impl Setting<'_> {
    /// The title, the answer and the warnings.
    fn opening(&self) -> String {
        let entry = |line: &String| {
            let (label, text) = line.split_at_checked(LABEL_WIDTH).unwrap_or(("", line));
            format!(
                "<dt>{}</dt><dd>{}</dd>\n",
                escaped(label.trim_end_matches([' ', ':'])),
                escaped(text)
            )
        };
        let warnings = String::from_iter(
            self.warnings.iter().map(|warning| format!("<li>{}</li>\n", escaped(warning))),
        );
        format!(
            "<h1 id=\"title\">beamslider: {}</h1>\n<dl id=\"answer\">\n{}</dl>\n{}",
            escaped(&self.folder.to_string_lossy()),
            String::from_iter(answer::split(self.summary).0.iter().map(entry)),
            if warnings.is_empty() {
                warnings
            } else {
                format!(
                    "<section id=\"warnings\"><h2>Warnings</h2><ul>\n{warnings}</ul></section>\n"
                )
            }
        )
    }

    /// A link to each file, by its kind. The forms of one picture stand together.
    fn links(&self) -> String {
        let mut kinds = BTreeMap::<(usize, &str), BTreeMap<&str, Vec<&str>>>::new();
        for (stem, ending) in self.files.iter().filter_map(|file| file.split_once('.')) {
            let kind = match ending {
                _ if ending == "html" || stem == "figures" => continue,
                "png" | "svg" | "pdf" => (0, "Pictures"),
                "csv" => (1, "Tables"),
                "npy" => (2, "Arrays"),
                _ => (3, "Settings"),
            };
            kinds.entry(kind).or_default().entry(stem).or_default().push(ending);
        }
        let of_file = |(stem, endings): (&&str, &Vec<&str>)| {
            let link = |(index, ending): (usize, &&str)| {
                let [target, text] = [*stem, if index == 0 { stem } else { "" }]
                    .map(|stem| escaped(&format!("{stem}.{ending}")));
                format!("<a href=\"./{target}\">{text}</a> ")
            };
            format!("<span>{}</span>\n", String::from_iter(endings.iter().enumerate().map(link)))
        };
        String::from_iter(kinds.iter().map(|((_, kind), files)| {
            format!("<dt>{kind}</dt><dd>{}</dd>\n", String::from_iter(files.iter().map(of_file)))
        }))
    }

    /// The details of the summary, and the folder's files.
    fn closing(&self) -> String {
        format!(
            "<h2>Details</h2>\n<pre id=\"summary\">{}</pre>\n<h2>Files in this folder</h2>\n<dl id=\"files\">\n{}</dl>\n",
            escaped(&answer::split(self.summary).1.join("\n")),
            self.links()
        )
    }
}

/// A whole page in parts, so that a large body is not copied.
fn page(body: Vec<String>) -> Vec<String> {
    let head = include_str!("head.html").replace("/* style */", include_str!("style.css"));
    let end = format!(
        "<dialog id=\"enlarged\"></dialog>\n<script>\n{}</script>\n</body>\n</html>\n",
        include_str!("figures.js")
    );
    [head].into_iter().chain(body).chain([end]).collect()
}

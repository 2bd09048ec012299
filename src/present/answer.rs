//! The answer with which a summary opens: at most eight lines that need no manual.
//!
//! Each finding may offer sentences on some aspects. Those on the result get a line each, as far as there is room. All doubts
//! share a line, and so does all that is said of the strength. Only the most urgent next step is told.

const MOST_LINES: usize = 8;
/// The line after the answer.
const DETAILS: &str = "Details:";
/// The columns that a line's label takes.
pub(crate) const LABEL_WIDTH: usize = 10;

/// In the order in which they are told.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Aspect {
    /// What the device does.
    Behaviour,
    /// What it gives.
    Output,
    /// A further result, which is the first to be left out.
    Aside,
    Accuracy,
    /// What no error bar covers, as a clause.
    Doubt,
    /// That it would break, which is told before whatever else is said of the strength.
    Failure,
    Strength,
    Next(Urgency),
}

/// What a next step is for, the most urgent first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Urgency {
    /// There is no whole result yet.
    Finish,
    /// The result may be wrong.
    Mend,
    /// The question is still open.
    Widen,
    /// The errors could be smaller.
    Refine,
}

pub(super) type Statement = (Aspect, String);

/// A doubt with the step that removes it, if it `holds`.
pub(super) fn doubt(
    holds: bool,
    clause: impl Into<String>,
    remedy: impl Into<String>,
) -> Vec<Statement> {
    if holds {
        vec![(Aspect::Doubt, clause.into()), (Aspect::Next(Urgency::Mend), remedy.into())]
    } else {
        Vec::new()
    }
}

/// The lines of the answer, and then the details. Without statements, they are just the details.
pub(super) fn summary(mut statements: Vec<Statement>, details: Vec<String>) -> Vec<String> {
    statements.sort_by_key(|statement| statement.0);
    statements.dedup();
    let of = |is_wanted: fn(Aspect) -> bool| {
        statements
            .iter()
            .filter(move |statement| is_wanted(statement.0))
            .map(|statement| &*statement.1)
    };
    let joined = |is_wanted, glue| Vec::from_iter(of(is_wanted)).join(glue);
    let next = of(|aspect| matches!(aspect, Aspect::Next(_))).next().unwrap_or_default();
    let mut closing = vec![
        ("Accuracy:", joined(|aspect| aspect == Aspect::Accuracy, ". ")),
        ("Caution:", joined(|aspect| aspect == Aspect::Doubt, "; ")),
        ("Strength:", joined(|aspect| matches!(aspect, Aspect::Failure | Aspect::Strength), ". ")),
        ("Next:", next.to_owned()),
    ];
    closing.retain(|(_, text)| !text.is_empty());
    let results = of(|aspect| aspect <= Aspect::Aside).take(MOST_LINES - closing.len()).enumerate();
    let results =
        results.map(|(index, text)| (if index == 0 { "Result:" } else { "" }, text.to_owned()));
    let mut lines = Vec::from_iter(
        results
            .chain(closing)
            .map(|(label, text)| format!("{label:LABEL_WIDTH$}{}.", capitalised(&text))),
    );
    if !lines.is_empty() {
        lines.extend([String::new(), DETAILS.to_owned()]);
    }
    [lines, details].concat()
}

/// A summary's answer and its details. One that an earlier release stored has only details.
pub(crate) fn split(summary: &[String]) -> (&[String], &[String]) {
    match summary.iter().position(|line| line == DETAILS) {
        Some(heading) => (&summary[..heading.saturating_sub(1)], &summary[heading + 1..]),
        None => (&[], summary),
    }
}

/// A key's name keeps its small letter.
fn capitalised(text: &str) -> String {
    let is_key = text.split(' ').next().is_some_and(|word| word.contains('.'));
    let mut letters = text.chars();
    match letters.next().filter(|_| !is_key) {
        Some(first) => first.to_uppercase().chain(letters).collect(),
        None => text.to_owned(),
    }
}

/// Such as `a, b and c`.
pub(super) fn enumerated(parts: impl IntoIterator<Item = String>) -> String {
    match &Vec::from_iter(parts)[..] {
        [others @ .., last] if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        few => few.concat(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Aspect::*;

    #[test]
    fn results_give_way_to_every_doubt_and_to_the_most_urgent_step() {
        let mut statements =
            Vec::from_iter((0..9).map(|number| {
                (if number < 6 { Aside } else { Output }, format!("result {number}"))
            }));
        statements.extend(
            [(Next(Urgency::Refine), "refine"), (Strength, "it holds"), (Accuracy, "good")]
                .map(|(aspect, text)| (aspect, text.to_owned())),
        );
        statements.extend(
            [
                doubt(true, "one", "beam.modes helps"),
                doubt(true, "two", "wait"),
                doubt(false, "three", ""),
            ]
            .concat(),
        );
        let lines = summary(statements, vec!["detail".to_owned()]);
        let expected = [
            "Result:   Result 6.",
            "          Result 7.",
            "          Result 8.",
            "          Result 0.",
            "Accuracy: Good.",
            "Caution:  One; two.",
            "Strength: It holds.",
            "Next:     beam.modes helps.",
        ];
        assert!(split(&lines).0 == expected && split(&lines).1 == ["detail"], "{lines:#?}");
        assert_eq!(summary(Vec::new(), vec!["detail".to_owned()]), ["detail"]);
    }
}

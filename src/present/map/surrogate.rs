//! What a pinned slider suggests of the free one, in words.

use crate::analysis::Map;
use crate::analysis::surrogate::{Surrogate, Zero};
use crate::config::number;
use crate::present::Finding;
use crate::present::answer::Aspect;
use crate::present::words::{MOST_BANDS, along_the_beam};
use crate::statistics::extremes;
use serde_json::json;

fn lines(surrogate: &Surrogate) -> Vec<String> {
    let count = surrogate.frequencies.len();
    let shown = count.min(MOST_BANDS);
    let at_frequency = |rank: usize| {
        let index = rank * (count - 1) / (shown - 1).max(1);
        let stable = surrogate.zeros[index].iter().filter(|zero| zero.stable);
        let positions = match Vec::from_iter(stable.map(|zero| format!("{:.3}", zero.position))) {
            none if none.is_empty() => "none".to_owned(),
            many if many.len() > MOST_BANDS => format!("{} of them", many.len()),
            few => few.join(", "),
        };
        format!("  at {} Hz: {positions}", number(surrogate.frequencies[index]))
    };
    let some = if shown < count {
        format!("; {shown} of the {count} frequencies are listed, and")
    } else {
        ";".to_owned()
    };
    let widest_step =
        surrogate.positions.array_windows().map(|[low, high]| high - low).fold(0.0, f64::max);
    let mut lines = vec![format!(
        "stable zeros of the axial force, in x/ℓ{some} zeros.csv and surrogate.png have all:"
    )];
    lines.extend((0..shown).map(at_frequency));
    lines.push(
        format!("  they are interpolated between positions up to {} apart, and only suggest where a free slider would go, since that vibrates differently", number(widest_step)),
    );
    let unknown = surrogate.resonance.iter().filter(|hertz| hertz.is_nan()).count();
    lines.extend((count > 1 && unknown > 0).then(|| {
        format!("resonance: cannot tell at {unknown} of {} positions, where it may lie outside the frequency axis or does not stand out", surrogate.positions.len())
    }));
    lines
}

pub(super) fn finding(map: &Map) -> Finding<'_> {
    let answer = |surrogate: &Surrogate| {
        let stable = surrogate.zeros.iter().flatten().filter(|zero| zero.stable);
        let text = match extremes(stable.map(|zero| zero.position)) {
            [least, _] if least.is_nan() => {
                "the force on the pinned slider would hold a free one nowhere".to_owned()
            }
            places => format!(
                "the force on the pinned slider suggests that a free one would stay at places within {}",
                along_the_beam(places)
            ),
        };
        (Aspect::Behaviour, text)
    };
    Finding::new().answer(move || map.surrogate.as_ref().map(answer)).lines(|| map.surrogate.iter().flat_map(lines)).json(|| {
        let surrogate = map.surrogate.as_ref()?;
        let entry = |(hertz, zeros): (&f64, &Vec<Zero>)| {
            let of_kind = |stable| Vec::from_iter(zeros.iter().filter(|zero| zero.stable == stable).map(|zero| zero.position));
            json!({ "hz": hertz, "stable": of_kind(true), "unstable": of_kind(false) })
        };
        Some(json!({ "zeros": Vec::from_iter(surrogate.frequencies.iter().zip(&surrogate.zeros).map(entry)) }))
    })
}

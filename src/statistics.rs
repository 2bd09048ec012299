//! Means and quantiles of some numbers. NaN counts as no number, and no numbers give NaN.

pub(crate) fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let numbers = values.into_iter().filter(|value| !value.is_nan());
    let (sum, count) = numbers.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// The value that this share of them lie below, interpolated between the two nearest.
pub(crate) fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut sorted = Vec::from_iter(values.into_iter().filter(|value| !value.is_nan()));
    sorted.sort_by(f64::total_cmp);
    let place = share * (sorted.len() as f64 - 1.0);
    let ends = sorted.get(place as usize).zip(sorted.get(place.ceil() as usize));
    ends.map_or(f64::NAN, |(below, above)| {
        if below == above { *below } else { below + (above - below) * place.fract() }
    })
}

pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}

/// The least and the greatest.
pub(crate) fn extremes(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values
        .into_iter()
        .fold([f64::NAN; 2], |[least, most], value| [least.min(value), most.max(value)])
}

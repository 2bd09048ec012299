//! `[[measured]]`: from a lab's file to rows of settings and readings, in SI.

mod conditions;
mod envelope;
mod headings;
mod observable;
mod reading;
mod series;
#[cfg(test)]
mod tests;

pub(crate) use observable::Observable;
pub(super) use reading::read;
pub(crate) use series::Series;

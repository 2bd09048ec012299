//! Nominal values that no longer fit a beam or a slider that a config has changed.

use super::keys::{Key, Values};
use super::{Scenario, rounded};

/// The factor by which an inherited value may stray from the nominal proportions.
const INHERITED: f64 = 1.3;
/// The factor by which a nominal value may misfit where the config spells it out, as a copy of the quick config does.
const COPIED: f64 = 2.5;

fn width(values: &Values) -> f64 {
    let get = |key| values.get(key);
    get(Key::BeamMass) / (get(Key::Density) * get(Key::Length) * get(Key::Thickness))
}

fn gyration(values: &Values) -> f64 {
    (values.get(Key::Inertia) / values.get(Key::SliderMass)).sqrt()
}

/// Each such key of one instance, with what it implies.
pub(super) fn find(scenario: &Scenario, values: &Values) -> Vec<(Key, String)> {
    let get = |key| values.get(key);
    // The factor, 1 or more, by which a property differs from the nominal device's.
    let off = |property: &dyn Fn(&Values) -> f64| {
        (property(values) / property(&Values::NONE)).ln().abs().exp()
    };
    let changed = |key| if scenario.varies(key) { 1.0 } else { off(&|device| device.get(key)) };
    let is_inherited = |key| !scenario.mentions(key);
    let misfits = |key, factor: f64| {
        let is_nominal = get(key) == Values::NONE.get(key) && !scenario.varies(key);
        is_nominal && factor > if is_inherited(key) { INHERITED } else { COPIED }
    };
    let milli = |value: f64| rounded(1e3 * value, 3);

    let mut found = Vec::new();
    if !scenario.mentions(Key::Width) && misfits(Key::BeamMass, off(&width)) {
        found.push((
            Key::BeamMass,
            format!(
                "the nominal {} g make this beam {} mm wide; give its own beam.width or beam.mass",
                milli(get(Key::BeamMass)),
                milli(width(values))
            ),
        ));
    }
    if misfits(Key::Inertia, off(&|device| gyration(device) / device.get(Key::ContactSpacing))) {
        found.push((Key::Inertia, format!(
            "the nominal value gives this slider of {} g a radius of gyration of {} mm, with its contacts {} mm apart; \
             give its own, which for a block is mass × (length² + height²) / 12",
            milli(get(Key::SliderMass)),
            milli(gyration(values)),
            milli(get(Key::ContactSpacing))
        )));
    }
    let load = |device: &Values| device.get(Key::SliderMass) / device.get(Key::BeamMass);
    if is_inherited(Key::SliderMass) && off(&load) > COPIED {
        found.push((
            Key::SliderMass,
            format!(
                "the nominal {} g are {} times the mass of this beam; give the slider's own",
                milli(get(Key::SliderMass)),
                rounded(load(values), 2)
            ),
        ));
    }
    for key in [Key::ContactSpacing, Key::MassOffset] {
        if is_inherited(key) && get(Key::Length) * COPIED < Values::NONE.get(Key::Length) {
            let share = rounded(get(key) / get(Key::Length), 2);
            found.push((
                key,
                format!(
                    "the nominal {} mm are {share} of this beam's length; give the slider's own",
                    milli(get(key))
                ),
            ));
        }
    }
    if is_inherited(Key::YoungsModulus) && changed(Key::Density) > 1.02 {
        let modulus = rounded(get(Key::YoungsModulus) / 1e9, 3);
        found.push((Key::YoungsModulus, format!("the nominal {modulus} GPa belong to a material of another density; give this beam's own")));
    }
    if is_inherited(Key::Density) && changed(Key::YoungsModulus) > INHERITED {
        let density = get(Key::Density);
        found.push((Key::Density, format!("the nominal {density} kg/m³ belong to a material of another modulus; give this beam's own")));
    }
    let (faces, thickness) = (get(Key::ContactThickness), get(Key::Thickness));
    if changed(Key::Thickness) > 1.0
        && changed(Key::ContactThickness) == 1.0
        && faces > thickness
        && !scenario.varies(Key::ContactThickness)
    {
        found.push((Key::ContactThickness, format!(
            "the nominal {} mm put the faces of this {} mm beam that far apart; remove it to make the two equal",
            milli(faces),
            milli(thickness)
        )));
    }
    found
}

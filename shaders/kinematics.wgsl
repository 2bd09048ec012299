// Gaps and force directions. Twin of src/engine/simd/kinematics.rs, which explains how the rows
// are scaled.

// Generalised velocities, or a row of W transposed.
struct Vector {
    modal: array<f32, MODES>,
    x: f32,
    z: f32,
    phi: f32,
}

// The mode shapes near one end of the slider.
struct Patch {
    // From the cell's middle to the end of an upright slider at its anchor.
    origin: f32,
    cubics: array<vec4f, MODES>,
}

// The patch of the cell under the end at `side` (-1 left, +1 right).
fn refresh(side: f32) -> Patch {
    let arm = constants.half_spacing * side;
    let at = leg.anchor + slider.x + arm + slider.phi * constants.mass_offset;
    let cell = floor(clamp(at * f32(CELLS), 0.0, f32(CELLS - 1u)));
    let first = u32(cell) * MODES;
    var near: Patch;
    near.origin = leg.anchor - (cell + 0.5) * (1.0 / f32(CELLS)) + arm;
    near.cubics[$n] = cubics[first + $n] * constants.shape_scale;
    return near;
}

// The slider's place and attitude at the midpoint.
struct Pose {
    // The hole's centre: from the anchor, and above the base.
    x: f32,
    z: f32,
    sin: f32,
    cos: f32,
    versine: f32,
}

fn slider_pose(base: f32) -> Pose {
    let s = slider.phi * slider.phi;
    let sin = slider.phi * (1.0 + s * (-1.0 / 6.0 + s * (1.0 / 120.0 + s * (-1.0 / 5040.0))));
    let versine = s * (0.5 + s * (-1.0 / 24.0 + s * (1.0 / 720.0)));
    return Pose(
        slider.x + sin * constants.mass_offset,
        slider.height - base - versine * constants.mass_offset,
        sin,
        1.0 - versine,
        versine,
    );
}

// The middle of the hole at one end, against the beam.
struct End {
    // In the patch's coordinate.
    x: f32,
    // Above the base.
    z: f32,
    // Above the beam's axis.
    rise: f32,
    slope: f32,
    // The beam's deflection as a cubic in the patch's coordinate.
    deflection: vec4f,
    // From the centre of mass along the hole.
    arm: f32,
}

// A cubic's value and slope.
fn evaluate(cubic: vec4f, at: f32) -> vec2f {
    let second = cubic[2] + cubic[3] * at;
    let first = cubic[1] + second * at;
    return vec2f(cubic[0] + first * at, first + (second + cubic[3] * at) * at);
}

fn slider_end(side: f32, near: Patch, pose: Pose) -> End {
    let arm = constants.half_spacing * side;
    let x = near.origin + pose.x - pose.versine * arm;
    let z = pose.z - pose.sin * arm;
    var deflection = vec4f();
    deflection += near.cubics[$n] * modal[$n].q;
    let axis = evaluate(deflection, x);
    return End(x, z, z - axis[0], axis[1], deflection, arm);
}

struct Contact {
    normal: Vector,
    tangential: Vector,
    closed: bool,
    // The sign of the percussion on the beam.
    push: f32,
    cos: f32,
    secant: f32,
    // How far the end's other corner is from the beam's axis.
    other_distance: f32,
}

// The contact of the corner that pushes the beam up (`push` = 1) or down (-1).
fn corner_contact(end: End, push: f32, near: Patch, pose: Pose) -> Contact {
    let drop = push * constants.half_hole;
    let corner_x = end.x - drop * pose.sin;
    let corner_z = end.z - drop * pose.cos;

    // One Newton step to the closest point: the foot of the corner on the tangent under the hole.
    let along = end.slope * (end.rise - drop * pose.cos) - drop * pose.sin;
    let closest = end.x + along / (1.0 + end.slope * end.slope);
    let axis = evaluate(end.deflection, closest);
    let slope = axis[1];
    let cos = inverseSqrt(1.0 + slope * slope);
    let distance = (corner_z - axis[0] - slope * (corner_x - closest)) * cos;
    let lever = distance * cos;

    let across = constants.mass_offset - drop;
    let arm_x = pose.cos * end.arm + pose.sin * across;
    let arm_z = pose.cos * across - pose.sin * end.arm;
    var normal = Vector(array<f32, MODES>(), slope, -1.0, arm_x + slope * arm_z);
    var tangential = Vector(array<f32, MODES>(), 1.0, slope, arm_z - slope * arm_x);
    let shape$n = evaluate(near.cubics[$n], closest);
    normal.modal[$n] = shape$n[0];
    tangential.modal[$n] = lever * shape$n[1] - slope * shape$n[0];

    let own_distance = -push * distance;
    let opening = 2.0 * constants.half_hole * cos;
    return Contact(
        normal,
        tangential,
        own_distance <= constants.half_thickness,
        push,
        cos,
        (1.0 + slope * slope) * cos,
        opening * (pose.cos - slope * pose.sin) - own_distance,
    );
}

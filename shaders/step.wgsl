// Moreau's midpoint step for one instance. Twin of src/engine/simd/step.rs.

var<private> constants: Constants;
var<private> leg: Leg;
var<private> modes: array<Mode, MODES>;
var<private> slider: Slider;
var<private> progress: Progress;
var<private> modal: array<Modal, MODES>;
var<private> percussions: array<Percussion, SLOTS>;
// Of this block.
var<private> sums: Sums;
var<private> patches: array<Patch, 2>;
var<private> phase: f32;
var<private> carrier: Phasor;

// Prepares the block that begins with step `first` of the leg.
fn begin_block(first: u32) {
    sums = Sums();
    patches[0] = refresh(-1.0);
    patches[1] = refresh(1.0);
    phase = block_phase(first);
    carrier = phasor(phase);
}

fn base_motion(index: u32) -> BaseMotion {
    if UNSTEADY {
        return unsteady_motion(index);
    }
    return steady_motion();
}

fn half_step() {
    modal[$n].q += modal[$n].u * 0.5;
    slider.x += slider.u_x * 0.5;
    slider.height += slider.u_z * 0.5;
    slider.phi += slider.u_phi * 0.5;
}

// The modal velocities after a step without contact.
fn free_velocities(acceleration: f32) -> array<f32, MODES> {
    var free: array<f32, MODES>;
    // for each $n
    free[$n] = modal[$n].u - modes[$n].damping * modal[$n].u
        - modes[$n].participation * acceleration - modes[$n].stiffness * modal[$n].q;
    // end
    if STRETCHING {
        var pull: array<f32, MODES>;
        var elongation = 0.0;
        if ($n + $k) % 2 == 0 { pull[$n] += slope_products[$n * MODES + $k] * modal[$k].q; }
        elongation += pull[$n] * modal[$n].q;
        free[$n] -= constants.stretching * elongation * pull[$n];
    }
    return free;
}

fn approach(free: array<f32, MODES>, base_velocity: f32, restitution: f32) -> Vector {
    let climb = slider.u_z - base_velocity;
    var velocity: Vector;
    velocity.modal[$n] = free[$n] + restitution * modal[$n].u;
    velocity.x = slider.u_x + restitution * slider.u_x;
    velocity.z = climb - constants.gravity + restitution * climb;
    velocity.phi = slider.u_phi + restitution * slider.u_phi;
    return velocity;
}

// With two slots the nearer face; with four, corners P1 to P4 in turn.
fn slot_push(slot: i32, end: End) -> f32 {
    if SLOTS == 2u {
        return select(1.0, -1.0, end.rise < 0.0);
    }
    return select(1.0, -1.0, slot == 0 || slot == 3);
}

fn moreau_step(index: u32) {
    let base = base_motion(index);
    half_step();
    let pose = slider_pose(base.displacement);
    let ends = array(slider_end(-1.0, patches[0], pose), slider_end(1.0, patches[1], pose));
    var contacts: array<Contact, SLOTS>;
    var rows: array<Vector, ROWS>;
    // for each $s
    {
        const SIDE = 2 * $s / SLOTS;
        contacts[$s] = corner_contact(ends[SIDE], slot_push($s, ends[SIDE]), patches[SIDE], pose);
        progress.nearest_other = min(progress.nearest_other, contacts[$s].other_distance);
        rows[2 * $s] = contacts[$s].normal;
        rows[2 * $s + 1] = contacts[$s].tangential;
    }
    // end
    open_slots(contacts);

    let free = free_velocities(base.acceleration);
    assemble(rows, array(
        approach(free, base.velocity, constants.normal_restitution),
        approach(free, base.velocity, constants.tangential_restitution),
    ));
    modal[$n].u = free[$n];
    slider.u_z -= constants.gravity;

    solve();

    var axial = 0.0;
    var moment = 0.0;
    modal[$n].u += rows[$i].modal[$n] * solution[$i];
    slider.u_z += rows[$i].z * solution[$i];
    axial += rows[$i].x * solution[$i];
    moment += rows[$i].phi * solution[$i];
    slider.u_x += constants.axial_mobility * axial;
    slider.u_phi += constants.inverse_inertia * moment;
    percussions[$s].normal = solution[2 * $s] * contacts[$s].secant;
    percussions[$s].tangential = solution[2 * $s + 1] * contacts[$s].secant;
    half_step();
    observe(axial);
}

fn observe(axial: f32) {
    var energy = slider.u_x * slider.u_x + slider.u_z * slider.u_z
        + slider.u_phi * slider.u_phi * constants.inertia;
    var deflection = -leg.probe_datum;
    energy += modal[$n].u * modal[$n].u + modes[$n].stiffness * modal[$n].q * modal[$n].q;
    deflection += modes[$n].probe * modal[$n].q;
    sums.x += slider.x;
    sums.x_squared += slider.x * slider.x;
    sums.deflection += deflection;
    sums.deflection_squared += deflection * deflection;
    sums.twice_energy += energy;
    sums.axial_percussion += axial;
    progress.farthest = max(progress.farthest, abs(leg.anchor - 0.5 + slider.x));
}

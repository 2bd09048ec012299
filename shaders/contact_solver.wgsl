// Projected Gauss-Seidel with a fixed number of sweeps. Twin of src/engine/simd/contact_solver.rs.
// Row 2 * slot is a slot's normal row and 2 * slot + 1 its tangential row.

// Keeps a row along which nothing can move from dividing by zero.
const LEAST_DIAGONAL = 1e-12;
const UNBOUNDED = 1e30;

// GP + c = 0. G is kept symmetric, with its inverse diagonal apart, which saves registers.
var<private> delassus: array<array<f32, ROWS>, ROWS>;
var<private> offset: array<f32, ROWS>;
var<private> gain: array<f32, ROWS>;
// For each slot, the far end of its normal percussion's range: zero when open.
var<private> bound: array<f32, SLOTS>;
var<private> solution: array<f32, ROWS>;

fn dot_rows(a: Vector, b: Vector) -> f32 {
    var sum = a.z * b.z + a.x * b.x + a.phi * b.phi;
    sum += a.modal[$n] * b.modal[$n];
    return sum;
}

// The inverse mass times a row.
fn response(row: Vector) -> Vector {
    return Vector(row.modal, row.x * constants.axial_mobility, row.z, row.phi * constants.inverse_inertia);
}

fn project_normal(trial: f32, far: f32) -> f32 {
    return clamp(trial, min(far, 0.0), max(far, 0.0));
}

fn project_tangential(trial: f32, normal: f32) -> f32 {
    let limit = constants.friction * abs(normal);
    return max(min(trial, limit), -limit);
}

// Sets each slot's admissible set, and starts it from the last step where the same corner bore.
fn open_slots(contacts: array<Contact, SLOTS>) {
    bound[$s] = select(0.0, contacts[$s].push * UNBOUNDED, contacts[$s].closed);
    solution[2 * $s] = project_normal(percussions[$s].normal * contacts[$s].cos, bound[$s]);
    solution[2 * $s + 1] = select(percussions[$s].tangential * contacts[$s].cos, 0.0, solution[2 * $s] == 0.0);
}

// `approach` is the free velocity plus the restitution times the old one, against the base, with
// the normal and with the tangential restitution.
fn assemble(rows: array<Vector, ROWS>, approach: array<Vector, 2>) {
    delassus[$i][$j] = dot_rows(response(rows[min($i, $j)]), rows[max($i, $j)]);
    gain[$i] = 1.0 / (delassus[$i][$i] + LEAST_DIAGONAL);
    offset[$i] = dot_rows(rows[$i], approach[$i % 2]);
}

fn trial(row: array<f32, ROWS>, free: f32, own: f32, row_gain: f32) -> f32 {
    var velocity = free;
    velocity += row[$j] * solution[$j];
    return own - row_gain * velocity;
}

fn sweep() {
    // for each $s
    {
        const N = 2 * $s;
        const T = N + 1;
        solution[N] = project_normal(trial(delassus[N], offset[N], solution[N], gain[N]), bound[$s]);
        solution[T] = project_tangential(trial(delassus[T], offset[T], solution[T], gain[T]), solution[N]);
    }
    // end
}

fn solve() {
    for (var round = 0u; round < SWEEPS / UNROLLED_SWEEPS; round++) {
        sweep(); // $u
    }
    sweep(); // $r
}

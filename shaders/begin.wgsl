// Readies each lane for its next leg, from the host's orders. A lane that goes on keeps its constants
// and its state on the device, and takes only its leg. The step's shader is then run. Twin of
// `Batch::carry_out_orders`.
//
// After the orders come the words of each new lane in turn: its inputs, and then its state.

struct Dispatch {
    lanes: u32,
    steps: u32,
    stamp: f32,
}

@group(0) @binding(0) var<storage, read> dispatch: Dispatch;
@group(0) @binding(1) var<storage, read> orders: array<f32>;
@group(0) @binding(2) var<storage, read_write> inputs: array<f32>;
@group(0) @binding(3) var<storage, read_write> states: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let lane = id.x;
    if lane >= dispatch.lanes {
        return;
    }
    let at = lane / TILE * TILE * ORDER_WORDS + lane % TILE;
    let input = lane / TILE * TILE * INPUT_WORDS + lane % TILE;
    let state = lane / TILE * TILE * STATE_WORDS + lane % TILE;
    let stamp_at = state + (STATE_WORDS - 1u) * TILE;
    let order = read_order(at + ORDER_AT);
    if order.stamp != dispatch.stamp {
        return;
    }

    if order.place >= 0.0 {
        let tiles = (dispatch.lanes + TILE - 1u) / TILE;
        let first = tiles * TILE * ORDER_WORDS + u32(order.place) * (INPUT_WORDS + STATE_WORDS);
        for (var word = 0u; word < INPUT_WORDS; word++) {
            inputs[input + word * TILE] = orders[first + word];
        }
        for (var word = 0u; word < STATE_WORDS; word++) {
            states[state + word * TILE] = orders[first + INPUT_WORDS + word];
        }
    } else if states[stamp_at] == order.last_stamp {
        var leg = read_leg(input + LEG_AT);
        leg.steps = order.steps;
        leg.anchor = order.anchor;
        leg.off_middle = order.off_middle;
        leg.reach = order.reach;
        leg.probe_datum = order.probe_datum;
        leg.phase = order.phase;
        write_leg(input + LEG_AT, leg);
        var slider = read_slider(state + SLIDER_AT);
        slider.x = order.x;
        slider.height = order.height;
        write_slider(state + SLIDER_AT, slider);
        write_progress(state + PROGRESS_AT, Progress(0.0, 0.0, 1.0, 0.0));
        write_sums(state + SUMS_AT, Sums());
        inputs[input + (INPUT_WORDS - 1u) * TILE] = order.stamp;
        states[stamp_at] = order.stamp;
    }
}

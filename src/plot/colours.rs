//! Colours that stay apart under colour-blindness and in grey print.

use crate::analysis::Kind;
use crate::ensemble::Status;
use std::sync::LazyLock;

pub(super) type Rgb = [u8; 3];

pub(super) const BLACK: Rgb = [0, 0, 0];
pub(super) const WHITE: Rgb = [255, 255, 255];
pub(super) const GREY: Rgb = [130, 130, 130];
/// The cells of an adaptive or a fast map, by their source.
pub(super) const SOURCES: [Rgb; 4] =
    [[228, 228, 228], [51, 34, 136], [86, 180, 233], [230, 159, 0]];

/// Okabe and Ito's palette, dark and light in turn, then three of Paul Tol's.
pub(super) const PALETTE: [Rgb; 10] = [
    [0, 114, 178],
    [230, 159, 0],
    [0, 158, 115],
    [240, 228, 66],
    [213, 94, 0],
    [86, 180, 233],
    [204, 121, 167],
    [51, 34, 136],
    [187, 221, 204],
    [102, 17, 0],
];

/// The colour of a line, with one for each mode. Yellow is too faint for a line.
pub(super) fn line(index: usize) -> Rgb {
    const FURTHER: [Rgb; 4] = [[0, 0, 0], [153, 153, 51], [170, 68, 153], [136, 136, 136]];
    let first = [0, 4, 2, 1, 6, 5, 7, 9].get(index % 12);
    first.map_or_else(|| FURTHER[index % 4], |&entry| PALETTE[entry])
}

/// The branches past the palette, which the fewest starts reach, share a grey.
pub(super) fn branch(label: usize) -> Rgb {
    PALETTE.get(label).copied().unwrap_or(GREY)
}

/// Viridis, from 0 to 1.
pub(super) fn gradient(share: f64) -> Rgb {
    const LAST: usize = 1023;
    static SHADES: LazyLock<[Rgb; LAST + 1]> = LazyLock::new(|| {
        std::array::from_fn(|shade| {
            colorous::VIRIDIS.eval_continuous(shade as f64 / LAST as f64).as_array()
        })
    });
    // NaN becomes 0.
    SHADES[(share.clamp(0.0, 1.0) * LAST as f64 + 0.5) as usize]
}

/// From blue through white at 0.5 to red. It stops short of the darkest shades, on which a black line would be lost.
pub(super) fn diverging(share: f64) -> Rgb {
    colorous::RED_BLUE.eval_continuous(0.88 - 0.76 * share.clamp(0.0, 1.0)).as_array()
}

/// A flat colour, or one with thin diagonal stripes.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(super) struct Fill {
    pub colour: Rgb,
    pub stripes: Option<Rgb>,
}

impl Fill {
    pub fn flat(colour: Rgb) -> Self {
        Self { colour, stripes: None }
    }

    /// The fill of a cell without a value or a label.
    pub fn of_status(status: Status) -> Self {
        match status {
            Status::NotComputed | Status::Settled => Self::flat(WHITE),
            Status::Drifting => Self { colour: [190, 190, 190], stripes: Some(WHITE) },
            Status::Escaped => Self::flat(BLACK),
            Status::Failed => Self { colour: [255, 0, 80], stripes: Some(BLACK) },
        }
    }

    /// The fill of a cell by its status and kind. Stuck cells have their colour in every picture that shows no value.
    pub fn of_end(status: Status, kind: Kind) -> Self {
        match kind {
            Kind::None => Self::of_status(status),
            Kind::Steady => Self::flat(PALETTE[0]),
            Kind::Cycle => Self::flat(PALETTE[1]).marked(kind),
            Kind::Stuck => Self::flat([235, 222, 195]).marked(kind),
            Kind::Stop => Self::flat(PALETTE[6]).marked(kind),
        }
    }

    /// With the stripes by which every picture shows a cycle, a stuck slider or one at a stop.
    pub fn marked(self, kind: Kind) -> Self {
        match kind {
            Kind::Cycle => Self { stripes: Some([40, 40, 40]), ..self },
            Kind::Stuck => Self { stripes: Some([160, 120, 70]), ..self },
            Kind::Stop => Self { stripes: Some([136, 34, 85]), ..self },
            Kind::None | Kind::Steady => self,
        }
    }

    /// The colour at the sum of a point's two coordinates. A stripe takes a third of every 4.5 units.
    pub fn at(self, diagonal: f64) -> Rgb {
        self.stripes.filter(|_| diagonal % 4.5 < 1.5).unwrap_or(self.colour)
    }
}

/// Every pair of a status and a kind with which an instance can end.
pub(super) const ENDS: [(Status, Kind); 8] = [
    (Status::NotComputed, Kind::None),
    (Status::Settled, Kind::Steady),
    (Status::Settled, Kind::Cycle),
    (Status::Settled, Kind::Stuck),
    (Status::Drifting, Kind::None),
    (Status::Escaped, Kind::None),
    (Status::Failed, Kind::None),
    (Status::Settled, Kind::Stop),
];

pub(super) fn end_name((status, kind): (Status, Kind)) -> &'static str {
    if kind == Kind::None { status.name() } else { kind.words() }
}

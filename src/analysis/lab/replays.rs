//! All runs of a lab for each of some devices, as one set of instances.

use super::protocol::Protocol;
use crate::config::{Builder, Key, Setup};
use crate::ensemble::{Change, Instances};

/// A device that goes through all that the lab has done.
#[derive(Clone, Debug)]
pub(crate) struct Specimen {
    /// The values that take the place of the config's.
    pub design: Vec<(Key, f64)>,
    pub change: Change,
}

/// Instance `link·specimens + specimen` is one link of one specimen. The links count on through all protocols.
pub(crate) struct Replays<'a> {
    pub(super) protocols: &'a [Protocol],
    pub specimens: Vec<Specimen>,
    /// For each link, its protocol and its place there.
    links: Vec<(usize, usize)>,
}

impl<'a> Replays<'a> {
    pub(super) fn new(protocols: &'a [Protocol], specimens: Vec<Specimen>) -> Self {
        let links = protocols.iter().enumerate().flat_map(|(number, protocol)| {
            (0..protocol.links.len()).map(move |link| (number, link))
        });
        Self { protocols, specimens, links: links.collect() }
    }

    /// Tells these runs from any others of the same config, so that no checkpoint is taken for theirs.
    pub fn checksum(&self) -> u32 {
        let series = Vec::from_iter(
            self.protocols.iter().map(|protocol| (&protocol.links, &protocol.series.set)),
        );
        crc32fast::hash(format!("{:?} {series:?}", self.specimens).as_bytes())
    }

    /// The instances of one protocol's links for a specimen.
    pub(super) fn ids(
        &self,
        protocol: usize,
        specimen: usize,
    ) -> impl Iterator<Item = usize> + use<> {
        let (first, count) =
            (self.links.partition_point(|link| link.0 < protocol), self.specimens.len());
        (first..first + self.protocols[protocol].links.len())
            .map(move |link| link * count + specimen)
    }

    fn is_carried(&self, id: usize) -> bool {
        let located = self.links.get(id / self.specimens.len());
        located.is_some_and(|&(protocol, link)| self.protocols[protocol].links[link].is_carried)
    }
}

impl Instances for Replays<'_> {
    fn count(&self) -> usize {
        self.links.len() * self.specimens.len()
    }

    fn setups(&self) -> Box<dyn FnMut(usize) -> Setup + Send + '_> {
        let mut builders =
            Vec::from_iter(self.protocols.iter().map(|protocol| Builder::new(&protocol.scenario)));
        Box::new(move |id| {
            let (Specimen { design, change }, (number, link)) =
                (&self.specimens[id % self.specimens.len()], self.links[id / self.specimens.len()]);
            let protocol = &self.protocols[number];
            change.setup(
                0,
                protocol.values(link, design),
                &mut builders[number],
                |values, builder| protocol.setup(link, values, builder),
            )
        })
    }

    fn share_one_system(&self) -> bool {
        false
    }

    fn predecessor(&self, id: usize) -> Option<usize> {
        self.is_carried(id).then(|| id - self.specimens.len())
    }

    fn successor(&self, id: usize) -> Option<usize> {
        Some(id + self.specimens.len()).filter(|&next| self.is_carried(next))
    }
}

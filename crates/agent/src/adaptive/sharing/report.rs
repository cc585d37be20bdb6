//! The sections of a learner's message.

use crate::Message;
use crate::adaptive::Learner;
use crate::message::Kind;
use dolqr_consensus::wire::{Label, Reader, Writer, rounded_length};
use dolqr_core::scratch::Scratch;
use dolqr_sysid::online::{Layout, Moments, Structure};

/// The labels, lengths and counts of a message take fewer bytes than this.
const FRAMING: usize = 64;

/// The numbers of outputs, of inputs, and of those with the measured signals.
pub(super) type Shape = [usize; 3];

/// A message of a learner on a plant of the same shape.
#[derive(Clone, Copy)]
pub(super) struct Report<'a> {
    pub(super) step: u64,
    pub(super) shares_costs: bool,
    shape: Shape,
    sections: Reader<'a>,
}

/// A neighbour's pool, and the structure of its model.
pub(super) struct Samples {
    pub(super) reach: usize,
    pub(super) structure: Structure,
    pub(super) sums: Scratch,
}

impl<'a> Report<'a> {
    pub(super) fn of(message: &'a Message, shape: Shape) -> Option<Self> {
        let (mut head, sections) =
            Reader(&message.packet).split(Label::Shape).filter(|_| message.kind == Kind::Adaptive)?;
        let (told, [shares_costs]) = ([head.size()?, head.size()?, head.size()?], head.flags()?);
        (told == shape).then_some(Self { step: message.step, shares_costs, shape, sections })
    }

    pub(super) fn has(&self, label: Label) -> bool {
        self.sections.find(label).is_some()
    }

    /// Writes its running sums of costs, and gives their epoch.
    pub(super) fn costs(&self, sums: &mut [f64]) -> Option<u64> {
        let mut bytes = self.sections.find(Label::Costs)?;
        let epoch = bytes.count().filter(|epoch| *epoch <= u32::MAX.into())?;
        bytes.sparse(sums).map(|()| epoch)
    }

    pub(super) fn samples(&self) -> Option<Samples> {
        let mut bytes = self.sections.find(Label::Samples)?;
        let reach = bytes.size().filter(|reach| *reach <= Layout::LONGEST_REACH)?;
        let structure =
            Structure { measurements: bytes.size()?, delay: bytes.size()?, actions: bytes.size()? };
        let layout = Layout::of_reach(self.shape[0], self.shape[2], reach);
        let is_held = (1..=layout.structure.measurements).contains(&structure.measurements)
            && (1..=layout.structure.actions.saturating_sub(structure.delay)).contains(&structure.actions);
        let sums =
            Moments::expand(layout, |row| bytes.rounded(row)).filter(|sums| is_held && sums[0] < 1e15)?;
        Some(Samples { reach, structure, sums })
    }

    /// Whether all that it has can be read. A mass of costs has this `length`.
    pub(super) fn is_usable(&self, length: usize) -> bool {
        (!self.has(Label::Costs) || self.costs(Scratch::zeros(length, 1).as_mut_slice()).is_some())
            && (!self.has(Label::Samples) || self.samples().is_some())
    }
}

/// The bytes that a pool of this layout takes.
pub(super) fn bytes_of(layout: Layout) -> usize {
    Moments::rows(layout).map(rounded_length).sum()
}

impl Learner {
    pub(super) fn shape(&self) -> Shape {
        [self.costs.states, self.costs.inputs, self.estimator.pool.moments.layout.inputs]
    }

    pub(super) fn write_report(&self, bytes: &mut Vec<u8>) {
        let (sharing, pool) = (&self.sharing, &self.estimator.pool);
        if !sharing.peers.is_empty() && bytes.capacity() <= FRAMING {
            // All at once, so that later steps allocate nothing.
            bytes.reserve(self.longest_report(pool.reach));
        }
        let mut out = Writer(bytes);
        out.section(Label::Shape, |out| {
            self.shape().into_iter().for_each(|size| out.count(size as u64));
            out.flags([sharing.private.is_none()]);
        });
        if sharing.sends_costs {
            out.section(Label::Costs, |out| {
                out.count(sharing.given.epoch);
                out.sparse(&sharing.given.sums);
            });
        }
        if sharing.sends_samples && pool.moments.weight() > 0.0 {
            let (start, mut is_sound) = (out.0.len(), false);
            let used = self.estimator.model.as_ref().map_or(Structure::PLAIN, |model| model.layout.structure);
            out.section(Label::Samples, |out| {
                [pool.reach, used.measurements, used.delay, used.actions]
                    .into_iter()
                    .for_each(|size| out.count(size as u64));
                is_sound = pool.moments.condense(|row| out.rounded(row));
            });
            out.0.truncate(if is_sound { usize::MAX } else { start });
        }
    }

    fn longest_report(&self, reach: usize) -> usize {
        FRAMING
            + 9 * self.costs.shared.len()
            + if self.is_told { 0 } else { bytes_of(self.estimator.pool.layout_at(reach)) }
    }

    /// In bytes.
    pub(in crate::adaptive) fn most_told(&self) -> usize {
        self.longest_report(Layout::LONGEST_REACH)
    }
}

//! Starts a trial from the exploring steps that another has made.

use super::rig::{Plants, Rig};
use super::world::CostSource;
use super::{AnyFleet, Simulation};

impl Simulation<'_> {
    /// Goes on from where `scout` is, which must have made only exploring steps that this trial would make too.
    ///
    /// It does nothing unless both drive the paper's plant, and neither has a reason to stop.
    pub(crate) fn take_over(&mut self, scout: &Simulation<'_>) {
        let (AnyFleet::Agents(fleet), AnyFleet::Agents(scouts)) = (&mut self.fleet, &scout.fleet) else {
            return;
        };
        let (field, ahead) = (&mut self.field, &scout.field);
        let are_alike = |(own, theirs): (&Rig, &Rig)| {
            matches!((&own.plants, &theirs.plants), (Plants::Fused(_), Plants::Fused(_)))
                && theirs.trace.peak_cost <= own.ceiling
                && own.trace.trends.is_some() == theirs.trace.trends.is_some()
        };
        if ahead.halted || !field.rigs.iter().zip(&ahead.rigs).all(are_alike) {
            return;
        }
        field.world.step = ahead.world.step;
        for pair in field.world.sources.iter_mut().zip(&ahead.world.sources) {
            if let (CostSource::Scenario(own), CostSource::Scenario(theirs)) = pair {
                own.clone_from(theirs);
            }
        }
        for (own, theirs) in field.rigs.iter_mut().zip(&ahead.rigs) {
            if let (Plants::Fused(own), Plants::Fused(theirs)) = (&mut own.plants, &theirs.plants) {
                own.clone_from(theirs);
            }
            (own.costs, own.trace.peak_cost) = (theirs.costs, theirs.trace.peak_cost);
            (own.trace.trends, own.snapshot) = (theirs.trace.trends.clone(), theirs.snapshot.clone());
        }
        for ((agent, message), scout) in fleet.agents.iter_mut().zip(&mut fleet.sending).zip(&scouts.agents) {
            agent.take_over_exploration(scout);
            agent.write_message(message);
        }
    }
}

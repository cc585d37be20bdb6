//! Running sums against the true mean, and the bytes of messages.

use dolqr_consensus::gossip::{RunningSum, is_round};
use dolqr_consensus::wire::{Label, Reader, Writer};
use dolqr_core::{Network, Purpose, Seed, Topology};

#[test]
fn running_sums_reach_the_mean_whatever_is_lost_late_or_repeated() {
    let values = [3.0, -1.0, 40.0, 0.5, 7.0];
    let arcs = Topology::Arcs(vec![(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (0, 2), (0, 3)]);
    let (network, mut chance) =
        (Network::new(5, &arcs, None).unwrap(), Seed::new(1, 0, 0).stream(Purpose::Link));
    let (mut masses, mut given) = (values.map(|value| [1.0, value]), [(); 5].map(|()| RunningSum::new(2)));
    let (mut taken, mut sent) = (vec![vec![RunningSum::new(2); 5]; 5], Vec::new());
    for round in 0..600usize {
        for (agent, (given, mass)) in given.iter_mut().zip(&mut masses).enumerate() {
            given.push(mass, network.neighborhood(agent).listeners().count() as f64);
        }
        sent.push(given.clone());
        for (agent, mass) in masses.iter_mut().enumerate() {
            for link in network.links(agent) {
                let mut sums =
                    sent[round.saturating_sub(chance.bits() as usize % 3)][link.agent].sums.clone();
                if chance.uniform() > 1.0 / 3.0 && taken[agent][link.agent].pull(0, &mut sums) {
                    *mass = [mass[0] + sums[0], mass[1] + sums[1]];
                }
            }
        }
    }
    assert!(masses.iter().all(|[weight, sum]| (sum / weight - 9.9).abs() < 1e-9), "{masses:?}");
}

#[test]
fn a_sender_that_restarts_is_heard_again() {
    let mut taken = RunningSum::new(2);
    assert!(taken.pull(3, &mut [2.0, 2.0]));
    let pulled = [1.0, 2.0, 3.0, 4.0, 5.0].map(|weight| {
        let mut sums = [weight, 7.0 * weight];
        taken.pull(0, &mut sums).then_some(sums)
    });
    assert_eq!(pulled, [None, None, None, None, Some([1.0, 7.0])]);
}

#[test]
fn each_doubling_of_the_age_has_as_many_rounds() {
    for first in [48, 96, 3072] {
        assert_eq!((first..2 * first).filter(|age| is_round(*age, *age, 48)).count(), 48);
    }
}

#[test]
fn what_is_written_is_read_and_no_part_of_it_is() {
    let (exact, rough) = ([0.0, 1e-300, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, -0.1], [3e70, -1e65, 0.0]);
    let mut bytes = Vec::new();
    Writer(&mut bytes).section(Label::Load, |out| out.0.extend([9; 200]));
    Writer(&mut bytes).section(Label::Costs, |out| {
        out.count(300);
        out.sparse(&exact);
        out.rounded(&rough);
    });
    let read = |bytes: &[u8]| {
        let (mut body, mut values) = (Reader(bytes).find(Label::Costs)?, ([1.0; 9], [1.0; 3]));
        let count = body.count()?;
        body.sparse(&mut values.0).and_then(|()| body.rounded(&mut values.1)).map(|()| (count, values))
    };
    let (count, values) = read(&bytes).unwrap();
    assert_eq!((count, values.0, bytes.len()), (300, exact, 203 + 2 + 2 + 18 + 17));
    assert!(values.1.iter().zip(rough).all(|(found, written)| (found - written).abs() <= 1e-11 * rough[0]));
    assert!((0..bytes.len()).all(|cut| read(&bytes[..cut]).is_none()));
    let end = bytes.len();
    bytes[end - 25..end - 17].copy_from_slice(&f64::NAN.to_le_bytes());
    assert_eq!(read(&bytes), None);
}

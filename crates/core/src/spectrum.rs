//! The extreme eigenvalues of a sparse mixing matrix, leaving out the 1 that belongs to consensus.

use crate::dense::{add_scaled, dot};
use crate::{Link, Purpose, Seed};

/// The least and the second largest eigenvalue. Both are 1 for a single agent.
pub(crate) fn extremes(links: &[Vec<Link>], circulant: bool) -> (f64, f64) {
    let agents = links.len();
    if agents == 1 {
        return (1.0, 1.0);
    }
    if !circulant {
        return lanczos(links);
    }
    let eigenvalue = |mode: usize| {
        let angle =
            |link: &Link| std::f64::consts::PI * (mode as f64 * link.agent as f64 / agents as f64).fract();
        1.0 - links[0].iter().map(|link| 2.0 * link.weight * angle(link).sin().powi(2)).sum::<f64>()
    };
    (1..=agents / 2).map(eigenvalue).fold((1.0, -1.0), |(least, most), v| (v.min(least), v.max(most)))
}

/// Lanczos on `P - I`. Lost orthogonality only repeats eigenvalues, so the extremes need no cure for it.
fn lanczos(links: &[Vec<Link>]) -> (f64, f64) {
    let agents = links.len();
    let center = |vector: &mut [f64]| {
        let mean = vector.iter().sum::<f64>() / agents as f64;
        vector.iter_mut().for_each(|v| *v -= mean);
        dot(vector, vector).sqrt()
    };
    let mut stream = Seed::new(0, 0, 0).stream(Purpose::Graph);
    let mut current: Vec<f64> = (0..agents).map(|_| stream.normal()).collect();
    let mut previous = vec![0.0; agents];
    let mut norm = center(&mut current);
    let (mut tridiagonal, mut found) = (Vec::new(), (0.0, 0.0));
    // A long path needs as many steps as it has agents. The cap keeps set-up to seconds, and
    // past 17,000 agents can leave `beta` low by about the inverse square of the steps.
    let most_steps = (2 * agents + 16).min(300_000_000 / agents);
    for step in 1..=most_steps {
        current.iter_mut().for_each(|v| *v /= norm);
        for ((row, own), next) in links.iter().zip(&current).zip(&mut previous) {
            *next =
                row.iter().map(|link| link.weight * (current[link.agent] - own)).sum::<f64>() - norm * *next;
        }
        let diagonal = dot(&previous, &current);
        add_scaled(&mut previous, -diagonal, &current);
        tridiagonal.push((diagonal, norm * norm));
        norm = center(&mut previous);
        std::mem::swap(&mut current, &mut previous);
        let exhausted = norm < 1e-10 || step == most_steps;
        if exhausted || (step >= 16 && step.is_power_of_two()) {
            let last = std::mem::replace(&mut found, (bisect(&tridiagonal, 1), bisect(&tridiagonal, step)));
            if exhausted || (found.0 - last.0).abs().max((found.1 - last.1).abs()) < 1e-13 {
                break;
            }
        }
    }
    (1.0 + found.0, 1.0 + found.1)
}

/// The `rank`-th least eigenvalue of a tridiagonal matrix, given as (diagonal, squared off-diagonal).
fn bisect(tridiagonal: &[(f64, f64)], rank: usize) -> f64 {
    let (mut low, mut high) = (-2.1, 0.0);
    for _ in 0..60 {
        let middle = 0.5 * (low + high);
        let (mut pivot, mut below) = (f64::INFINITY, 0);
        for (diagonal, coupling) in tridiagonal {
            pivot = diagonal - middle - coupling / pivot;
            below += usize::from(pivot < 0.0);
        }
        *(if below >= rank { &mut high } else { &mut low }) = middle;
    }
    high
}

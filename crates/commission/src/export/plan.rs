//! A planning agent's planner as C: the solver's code, and a wrapper that keeps the model's past steps.

use super::Export;
use super::code::{Language, Style, template};
use super::tables::Table;
use super::template::as_comment;
use crate::model::check_list;
use crate::{FrozenLaw, Names, Plan};
use dolqr_core::{Error, Objective, Part, Result};
use dolqr_plan::Planner;

impl Plan {
    /// The end of each file's name, and its text.
    pub(super) fn files(
        &self,
        law: &FrozenLaw,
        names: &Names,
        options: &Export,
    ) -> Result<[(&'static str, String); 4]> {
        let ((d, k, m), past) = (self.setup.shape(), [&self.measurements[..], &self.inputs].concat());
        check_list("the plan's past", &past, past.len())?;
        if (d, k) != law.shape()
            || self.inputs.len() < k + m
            || past.len() < self.setup.dynamics.states()
            || !self.actuators.fit(k)
        {
            return Err(Error::invalid("the plan", "does not fit its past steps, or the law beside it"));
        }
        let mut planner = Planner::new(self.setup.clone())?;
        let mut usual = Objective::new(d, k, m);
        for part in Part::ALL {
            self.objective.row(*part, usize::MAX).iter().try_for_each(|row| usual.set(*part, row))?;
        }
        planner.expect(&usual)?;
        planner.actuators_mut().clone_from(&self.actuators);
        let solver = planner.to_c(&format!("{}_qp", options.prefix), options.float)?;

        let has_refund = self.setup.cost.move_weight().is_some();
        let row =
            |name, part: Part| Table::list(name, (0..usual.width(part)).map(|at| usual.value(part, 0, at)));
        // The solver counts the latest step of a run itself.
        let run = |input: usize| {
            self.actuators.last(input).1.min(self.actuators.least_run(input)).saturating_sub(1)
        };
        let mut tables =
            vec![Table::list("first_past", past.clone()), Table::counts("first_run", (0..k).map(run))];
        tables.extend((m > 0).then(|| row("usual_signals", Part::Signals)));
        if has_refund {
            tables.extend([
                row("usual_price", Part::Price),
                Table::matrix("refund", &(self.setup.cost.input() * -2.0)),
            ]);
        }
        let style = Style { language: Language::C, is_single: options.float };
        let mut template = template(law, names, options, style);
        template.set(
            "tables",
            tables.iter().map(|table| style.declare(table.name, table)).collect::<Result<String>>()?,
        );
        let signals = names
            .signals
            .iter()
            .enumerate()
            .map(|(at, name)| format!(" *   signal {at}  {}\n", as_comment(name)));
        template.set("signals", signals.collect::<String>());
        template.set("width", k + m);
        template.set("y_length", self.measurements.len());
        template.set("past_length", past.len());
        template.tag("signals", m > 0);
        template.tag("refund", has_refund);
        let [source, header] =
            [include_str!("plan.c"), include_str!("plan.h")].map(|text| template.fill(text));
        Ok([("plan.c", source), ("plan.h", header), ("qp.c", solver.source), ("qp.h", solver.header)])
    }
}

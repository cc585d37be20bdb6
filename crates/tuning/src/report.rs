//! The report, and the files beside it.

use crate::Tuned;
use crate::prediction::{Contender, Path};
use crate::summary::{input_name, rough, verdict};
use dolqr_commission::{Export, StepResponse};
use dolqr_core::Result;
use dolqr_report::page::{element, figures, note, page, warnings, wide};
use dolqr_report::{Chart, Series};
use serde_json::json;

/// A curve has at most this many points, and a section this many charts.
const MOST_POINTS: usize = 600;
const MOST_CHARTS: usize = 24;

fn charts(charts: impl Iterator<Item = Chart>) -> String {
    figures(charts.take(MOST_CHARTS).map(|chart| (chart.to_svg(), "")))
}

fn thinned<T>(values: impl ExactSizeIterator<Item = T>) -> impl Iterator<Item = T> {
    let every = values.len() / MOST_POINTS + 1;
    values.step_by(every)
}

impl Tuned {
    /// The name and text of `report.html`, of `plant.json`, which serves as a prior, and of the exported law's files.
    pub fn files(&self, options: &Export) -> Result<Vec<(String, String)>> {
        let names = &self.data.names;
        let mut plant = json!({
            "format": dolqr_scenario::FORMAT, "continuous": false, "dt": self.data.dt.map(|_| self.dt()),
            "state_names": self.fit.state_names(&names.outputs, &[&names.inputs[..], &names.signals].concat()),
            "input_names": names.inputs, "signal_names": names.signals,
        });
        json!(self.fit).as_object().into_iter().flatten().for_each(|(key, value)| plant[key] = value.clone());
        let own = [("report.html".into(), self.to_html()), ("plant.json".into(), format!("{plant:#}\n"))];
        Ok(own.into_iter().chain(self.snapshot.export(options)?).collect())
    }

    /// One page that loads nothing.
    pub fn to_html(&self) -> String {
        let (d, k, _) = self.data.shape;
        let present = self.present().map_or(String::new(), |(gains, _)| {
            let [kp, ki, kd] = [0, 1, 2].map(|at| gains[at].iter().map(|gain| rough(*gain)).collect::<Vec<_>>().join(", "));
            note(&format!("The present controller has kp = {kp}; ki = {ki}; kd = {kd}. It is run at the new law's sample time."))
        });
        let names = &self.data.names;
        let steps = (0..self.data.held()).flat_map(|output| {
            let title = format!("The target of {} steps by 1", names.outputs[output]);
            let input = self.strongest_input(output);
            [
                self.paths(&title, &names.outputs[output], |own| column(&own.steps[output], output, false))
                    .reference(1.0, ""),
                self.paths(&title, &names.inputs[input], |own| column(&own.steps[output], input, true)),
                self.paths(
                    &format!("A load of 1 on {}", names.inputs[input]),
                    &names.outputs[output],
                    |own| column(&own.loads[input], output, false),
                ),
            ]
        });
        let parts = [
            self.choices().lines().map(|line| element("p", line)).collect(),
            warnings(&self.warnings),
            element("h2", "Predicted response"),
            note("On the model, from rest, while no limit binds."),
            present,
            wide(&self.steps_table()),
            charts(steps),
            element("h2", "Margins"),
            element("p", &verdict(&self.margins)),
            wide(&self.margins_table()),
            element("h2", "The model"),
            note(
                "Each band holds 90% of the models that the data allow, if the plant is linear. It does not cover other operating points.",
            ),
            wide(&self.model_table()),
            charts(self.responses.iter().map(|response| self.response(response))),
            element("h2", "The fit on held-out data"),
            note(
                "A fit to the first three quarters of the log predicts the rest from the logged inputs. These errors also chose the sample time.",
            ),
            wide(&self.held_out_table()),
            charts((0..d).map(|output| self.held_out(output))),
            element("h2", "The log"),
            charts((0..d + k + self.data.shape.2).map(|at| self.logged(at))),
        ];
        page("A law from a log", &parts)
    }

    fn chart(&self, title: &str, label: &str) -> Chart {
        Chart::new(title, format!("time ({})", self.data.unit()), label)
    }

    fn over_time(&self, values: &[f64]) -> Vec<(f64, f64)> {
        thinned(values.iter().enumerate()).map(|(step, value)| (step as f64 * self.dt(), *value)).collect()
    }

    /// The input that the law moves most for a step in this output's target, beside its range.
    fn strongest_input(&self, output: usize) -> usize {
        let (d, k, _) = self.data.shape;
        let size = |input: &usize| {
            let path = column(&self.contenders[0].steps[output], *input, true);
            path.iter().fold(0.0, |most: f64, value| most.max(value.abs())) / self.data.range(d + input)
        };
        (0..k).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(0)
    }

    fn paths(&self, title: &str, label: &str, of: impl Fn(&Contender) -> Vec<f64>) -> Chart {
        let add =
            |chart: Chart, own: &Contender| chart.series(Series::line(own.name, self.over_time(&of(own))));
        self.contenders.iter().fold(self.chart(title, label), add)
    }

    fn response(&self, own: &StepResponse) -> Chart {
        let title = format!("{} steps by 1", input_name(&self.data.names, own.input));
        let edge = |values| Series::line("", self.over_time(values)).color(0).dashed().faint();
        let chart = self.chart(&title, &self.data.names.outputs[own.output]);
        chart
            .series(Series::line("", self.over_time(&own.values)))
            .series(edge(&own.low))
            .series(edge(&own.high))
    }

    fn held_out(&self, output: usize) -> Chart {
        let (name, points) = (&self.data.names.outputs[output], &self.validation.points);
        let measured = points.iter().map(|(step, measured, _)| (*step as f64 * self.dt(), measured[output]));
        let predicted =
            points.iter().map(|(step, _, predicted)| (*step as f64 * self.dt(), predicted[output]));
        let ahead = format!(
            "predicted {} {} before",
            rough(self.dt() * self.validation.horizon as f64),
            self.data.unit()
        );
        self.chart(name, "")
            .series(Series::line("measured", measured))
            .series(Series::line(ahead, predicted).dashed())
    }

    /// An output, or past those an input, with the stretches one after another.
    fn logged(&self, at: usize) -> Chart {
        let (d, names) = (self.data.shape.0, &self.data.names);
        let rows = self.data.stretches.iter().flat_map(|own| {
            (0..own.inputs.nrows())
                .map(move |row| if at < d { own.outputs[(row, at)] } else { own.inputs[(row, at - d)] })
        });
        let points = thinned(rows.collect::<Vec<_>>().into_iter().enumerate())
            .map(|(row, value)| (self.data.step(row), value));
        self.chart(if at < d { &names.outputs[at] } else { input_name(names, at - d) }, "")
            .series(Series::line("", points))
    }
}

fn column(path: &Path, at: usize, of_actions: bool) -> Vec<f64> {
    if of_actions { &path.actions } else { &path.outputs }.iter().map(|step| step[at]).collect()
}

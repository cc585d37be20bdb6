//! What the user may settle.

use crate::data::Data;
use crate::feedback::Present;
use dolqr_core::{Actuators, Error, Limits, Result};

/// What the user may settle. A list has an entry for each input, or one for all, and an empty one is left out.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Brief {
    /// The law's sample time, which is a whole number of the log's. It is chosen if it is left out.
    pub dt: Option<f64>,
    /// The least value of each input. It is the log's if it is left out.
    pub input_min: Vec<f64>,
    /// The greatest.
    pub input_max: Vec<f64>,
    /// How far each input may move in a step of the law.
    pub input_rate: Vec<f64>,
    /// The least gain margin, on 95% of the models that the data allow. It is 2 by default.
    pub gain_margin: f64,
    /// The share of its range by which noise may move an input in a step, as a root mean square. It is 0.02 by default, and more gives a quicker law.
    pub jitter: f64,
    /// The `kp`, `ki` and `kd` of the present controller, to compare with. See [`Pid`](dolqr_core::Pid). Time is in seconds.
    pub pid: [Vec<f64>; 3],
    /// Whether the logs' last signals are the present controller's targets, one for each input. Its gains are then fitted.
    pub has_targets: bool,
}

impl Default for Brief {
    fn default() -> Self {
        Self {
            dt: None,
            input_min: Vec::new(),
            input_max: Vec::new(),
            input_rate: Vec::new(),
            gain_margin: 2.0,
            jitter: 0.02,
            pid: Default::default(),
            has_targets: false,
        }
    }
}

fn each(name: &str, given: &[f64], inputs: usize, usual: impl Fn(usize) -> f64) -> Result<Vec<f64>> {
    match given.len() {
        0 => Ok((0..inputs).map(usual).collect()),
        1 => Ok(given.repeat(inputs)),
        count if count == inputs => Ok(given.to_vec()),
        count => Err(Error::invalid(
            name,
            format!("has {count} entries, but must have one for each input, or one for all"),
        )),
    }
}

impl Brief {
    /// Also checks the settings that need no model.
    pub(crate) fn actuators(&self, data: &Data, warnings: &mut Vec<String>) -> Result<Actuators> {
        if !(1.0..=100.0).contains(&self.gain_margin) {
            let cause = format!("must be from 1 to 100, but is {:?}", self.gain_margin);
            return Err(Error::invalid("gain_margin", cause));
        }
        if !(1e-4..=1.0).contains(&self.jitter) {
            return Err(Error::invalid(
                "jitter",
                format!("must be from 0.0001 to 1, but is {:?}", self.jitter),
            ));
        }
        self.present(data, data.step(1))?;
        let (d, k, _) = data.shape;
        let min = each("input_min", &self.input_min, k, |input| data.ends[d + input].0)?;
        let max = each("input_max", &self.input_max, k, |input| data.ends[d + input].1)?;
        if self.input_min.is_empty() || self.input_max.is_empty() {
            let range =
                |input: usize| format!("{} from {} to {}", data.names.inputs[input], min[input], max[input]);
            let ranges = (0..k).map(range).collect::<Vec<_>>().join(", and ");
            warnings.push(format!("the law keeps to what the log has tried: {ranges}. Give input_min and input_max for the real limits"));
        }
        let mut actuators = Actuators::at(&vec![0.0; k]);
        actuators.limit(&Limits::new(min, max)?)?;
        actuators.limit_rates(&each("input_rate", &self.input_rate, k, |_| f64::INFINITY)?)?;
        Ok(actuators)
    }

    pub(crate) fn rows_per_step(&self, data: &Data) -> Result<Option<usize>> {
        let Some(dt) = self.dt else { return Ok(None) };
        let rows = dt / data.step(1);
        if (0.9..1e9).contains(&rows) && (rows / rows.round() - 1.0).abs() < 0.02 {
            return Ok(Some(rows.round() as usize));
        }
        let cause = format!("must be a whole multiple of the log's step of {}, but is {dt:?}", data.step(1));
        Err(Error::invalid("dt", cause))
    }

    /// The present controller at this step, if it is given.
    pub(crate) fn present(&self, data: &Data, dt: f64) -> Result<Option<Present>> {
        if self.pid.iter().all(Vec::is_empty) {
            return Ok(None);
        }
        let [kp, ki, kd] =
            [0, 1, 2].map(|at| each(["kp", "ki", "kd"][at], &self.pid[at], data.shape.1, |_| 0.0));
        Present::new([kp?, ki?, kd?], data, dt).map(Some)
    }
}

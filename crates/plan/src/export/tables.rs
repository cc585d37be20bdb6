//! The constants of an exported planner.

use crate::Planner;
use crate::active_set::{DEPENDENT, LEAST_PIVOT, MOST_SHIFTS, ROUNDING, SWAMPED, TOLERANCE};
use crate::engine::FURTHEST;
use crate::limits::NEGLIGIBLE;
use crate::model::GIVE;
use crate::rounding::WHOLE;
use dolqr_core::{Error, Matrix, Objective, Part, Result};

/// Up to this many rows the Gram matrix is a table. Beyond, each column is a sweep.
const MOST_TABULATED: usize = 160;
/// [`GIVE`] in single precision.
const SINGLE_GIVE: f64 = 3e-5;
/// Each tolerance in double precision and in single.
const TOLERANCES: [(&str, f64, f64); 10] = [
    ("ENDLESS", 1e300, 1e36),
    ("TOLERANCE", TOLERANCE, 1e-6),
    ("ROUNDING", ROUNDING, 0.25 * f32::EPSILON as f64),
    ("LEAST_PIVOT", LEAST_PIVOT, 1e-7),
    ("DEPENDENT", DEPENDENT, 1e-5),
    ("SWAMPED", SWAMPED, SWAMPED),
    ("FURTHEST", FURTHEST, 300.0),
    ("NEGLIGIBLE", NEGLIGIBLE, 1e-4),
    ("WHOLE", WHOLE, 1e-3),
    ("FIRMNESS", 1.0, GIVE / SINGLE_GIVE),
];

struct Writer {
    text: String,
    float: bool,
}

impl Writer {
    /// Infinity becomes `ENDLESS`.
    fn number(&self, value: f64) -> Result<String> {
        let (_, double, single) = TOLERANCES[0];
        let endless = if self.float { single } else { double };
        let value = if value.is_infinite() { endless.copysign(value) } else { value };
        if value.is_nan() || value.abs() > endless {
            let cause =
                format!("holds the number {value:e}, which is too large for its C type: choose other units");
            return Err(Error::invalid("the planner", cause));
        }
        Ok(match self.float {
            true if (value as f32).is_normal() => format!("{:e}f", value as f32),
            false if value.is_normal() => format!("{value:e}"),
            _ => "0".into(),
        })
    }

    fn array(&mut self, kind: &str, name: &str, items: &[String]) {
        let lines: Vec<_> = items.chunks(4).map(|line| format!("    {},\n", line.join(", "))).collect();
        self.text += &format!("static const {kind} {name}[] = {{\n{}}};\n", lines.concat());
    }

    fn list(&mut self, name: &str, values: impl IntoIterator<Item = f64>) -> Result<()> {
        let items = values.into_iter().map(|value| self.number(value)).collect::<Result<Vec<_>>>()?;
        self.array("real", name, &items);
        Ok(())
    }

    fn sparse(&mut self, name: &str, matrix: &Matrix) -> Result<()> {
        let mut items = Vec::new();
        for (at, value) in matrix.iter().enumerate() {
            let (row, column, value) = (at % matrix.nrows(), at / matrix.nrows(), self.number(*value)?);
            items.extend((value != "0").then(|| format!("{{{row}, {column}, {value}}}")));
        }
        items.push("{0, 0, 0}".into());
        self.array("entry", name, &items);
        Ok(())
    }
}

pub(super) fn write(planner: &Planner, float: bool) -> Result<String> {
    let riccati = &planner.engine.qp.model.riccati;
    let text = format!(
        "/* Written by dolqr. The header says how to call it. */\n#include \"@prefix@.h\"\n\n\
         typedef @REAL@ real;\ntypedef struct {{\n    unsigned short row, column;\n    real value;\n}} entry;\n\n\
         enum {{ N = @PREFIX@_STEPS, X = @PREFIX@_STATES, M = @PREFIX@_INPUTS, P = @PREFIX@_OUTPUTS, S = @PREFIX@_SIGNALS }};\n\
         enum {{ Z = {}, STAGES = {}, REGULARISED = {}, SHIFTS = {MOST_SHIFTS} }};\n",
        riccati.flow.nrows(),
        riccati.stages.len(),
        u8::from(riccati.regularised),
    );
    let mut out = Writer { text, float };
    for (name, double, single) in TOLERANCES {
        out.text += &format!("#define {name} {}\n", out.number(if float { single } else { double })?);
    }
    write_model(&mut out, planner)?;
    write_rows(&mut out, planner)?;
    write_terms(&mut out, planner)?;
    Ok(out.text)
}

fn write_model(out: &mut Writer, planner: &Planner) -> Result<()> {
    let (setup, model) = (planner.setup(), &planner.engine.qp.model);
    let (riccati, states, signals) = (&model.riccati, model.riccati.flow.nrows(), setup.shape().2);
    let mut drift =
        setup.signals.clone().unwrap_or_else(|| Matrix::zeros(0, 0)).resize(states, signals + 1, 0.0);
    setup.offset.iter().enumerate().for_each(|(at, offset)| drift[(at, signals)] = *offset);
    out.text += "\n/* [A B], C, -2 Q, the sum of a gradient that holds for ever, and [E c]. */\n";
    out.sparse("FLOW", &riccati.flow)?;
    out.sparse("READ", &riccati.read)?;
    out.sparse("AIM", &(setup.cost.state() * -2.0))?;
    out.sparse("TAIL", &riccati.tail)?;
    out.list("DRIFT", drift.iter().copied())?;
    let gradient = &planner.engine.affine.gradient;
    out.list(
        "GRADIENT",
        gradient[..states].iter().chain(&gradient[model.split..][..model.layout.inputs]).copied(),
    )?;
    out.text += "\n/* For each stage of the Riccati recursion: K, the inverse of R + B'PB, and P [E c]. */\n";
    let stages = || riccati.stages.iter();
    out.list("GAIN", stages().flat_map(|stage| Vec::from(stage.gain.transpose().data)))?;
    out.list("CURVATURE", stages().flat_map(|stage| stage.inverse.iter().copied()))?;
    out.list("PULLED", stages().flat_map(|stage| Vec::from((&stage.next_value * &drift).data)))
}

fn write_rows(out: &mut Writer, planner: &Planner) -> Result<()> {
    let (qp, model) = (&planner.engine.qp, &planner.engine.qp.model);
    let rows: Vec<_> = model.layout.blocks().into_iter().flat_map(|block| block.0).collect();
    let factor = if out.float { SINGLE_GIVE / GIVE } else { 1.0 };
    let norm = |row: &usize| {
        let more = qp.soft(*row).map_or(0.0, |(_, give)| (factor - 1.0) * give);
        if model.inverse_norms[*row] > 0.0 { (model.norms[*row].powi(2) + more).sqrt() } else { 0.0 }
    };
    out.text +=
        "\n/* Each row's norm, or zero if no input moves it, and how far each output's limits give. */\n";
    out.list("NORM", rows.iter().map(norm))?;
    out.list("GIVE", model.give.iter().map(|give| give * factor))?;
    if rows.len() <= MOST_TABULATED {
        let matrix = qp.matrix().transpose();
        let entry = |i: usize, j: usize| matrix.column(rows[i]).dot(&matrix.column(rows[j]));
        out.text += "#define TABULATED\n";
        out.list("GRAM", (0..rows.len()).flat_map(|i| (0..=i).map(move |j| entry(i, j))))?;
    }
    Ok(())
}

fn write_terms(out: &mut Writer, planner: &Planner) -> Result<()> {
    let (setup, objective, actuators) = (planner.setup(), &planner.front.objective, &planner.front.actuators);
    let (outputs, inputs, signals) = setup.shape();
    let blank = Objective::new(outputs, inputs, signals);
    out.text += "\n/* The actuators, and what holds where a step gets no forecast. */\n";
    out.list("OFF", (0..inputs).map(|input| actuators.range(&blank, 0, input).0))?;
    out.list("ON", (0..inputs).map(|input| actuators.range(&blank, 0, input).1))?;
    out.list("SPEED", (0..inputs).map(|input| actuators.rate(&blank, 0, input)))?;
    out.list(
        "INITIAL",
        (0..inputs).map(|input| *planner.front.applied.get(input).unwrap_or(&actuators.last(input).0)),
    )?;
    let runs: Vec<_> =
        (0..inputs).map(|input| actuators.least_run(input).min(i32::MAX as u32).to_string()).collect();
    out.array("long", "RUN", &runs);
    out.list("SURCHARGE", (0..inputs).map(|input| *setup.price_offset.get(input).unwrap_or(&0.0)))?;
    out.list(
        "SOFTNESS",
        (0..outputs).map(|output| setup.violation_weights.get(output).map_or(0.0, |weight| 0.5 / weight)),
    )?;
    let last = setup.margins.len().saturating_sub(outputs);
    let margin = |at: usize| *setup.margins.get(at.min(last + at % outputs)).unwrap_or(&0.0);
    out.list("MARGIN", (0..setup.steps * outputs).map(margin))?;
    let (mut usual, mut first) = (Vec::new(), vec!["0".to_string()]);
    for part in [
        Part::Target,
        Part::Price,
        Part::InputMin,
        Part::InputMax,
        Part::InputRate,
        Part::OutputMin,
        Part::OutputMax,
        Part::Signals,
    ] {
        let row = objective.row(part, usize::MAX).or(setup.cost.target().filter(|_| part == Part::Target));
        usual.extend((0..objective.width(part)).map(|at| row.map_or(part.neutral(), |row| row[at])));
        first.push(usual.len().to_string());
    }
    out.array("int", "FIRST", &first);
    out.list("USUAL", usual)
}

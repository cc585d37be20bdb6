//! An operator's lines to a node whose plant is simulated.

use crate::driver::Driver;
use crate::order::{Order, Outcome};
use crate::pipe::{self, Input};
use crate::{Result, line};
use dolqr_agent::Mode;
use serde_json::Value;
use std::io::{self, Read, Write};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

const LONGEST_LINE: usize = 1 << 16;

pub(crate) struct Console<'a> {
    lines: Receiver<io::Result<Input>>,
    output: &'a mut dyn Write,
    /// The operator's next action. In manual the agent then repeats it.
    action: Option<Vec<f64>>,
}

impl<'a> Console<'a> {
    pub(crate) fn new(input: impl Read + Send + 'static, output: &'a mut dyn Write) -> Result<Self> {
        Ok(Self { lines: pipe::read_lines(input, LONGEST_LINE)?, output, action: None })
    }

    /// Obeys one line, if that comes within `wait`.
    pub(crate) fn attend(&mut self, driver: &mut Driver<'_>, wait: Duration) -> Result<()> {
        match self.lines.recv_timeout(wait) {
            Ok(Ok(input)) => {
                let outcome = input.text.and_then(|text| self.obey(&line::json(&text)?, driver));
                let (key, value) = outcome.unwrap_or_else(|cause| ("error", cause.into()));
                pipe::reply(self.output, driver.node.round(), key, value)?;
            }
            Err(RecvTimeoutError::Timeout) => {}
            // The plant runs on without its operator.
            Ok(Err(_)) | Err(RecvTimeoutError::Disconnected) => std::thread::sleep(wait),
        }
        Ok(())
    }

    fn obey(&mut self, line: &Value, driver: &mut Driver<'_>) -> Outcome {
        if let Some(order) = Order::parse(line) {
            return order?.obey(driver);
        }
        let is_known = |key: &String| key == "mode" || key == "applied";
        if !line.as_object().is_some_and(|keys| !keys.is_empty() && keys.keys().all(is_known)) {
            let known = r#""mode", "applied", "ask", "export", "join" and "leave""#;
            return Err(format!(
                "the scenario gives the plant and its objective, so a line may have only {known}"
            ));
        }
        let agent = driver.node.agent();
        let mode = line.get("mode").map_or(Ok(agent.mode()), line::mode)?;
        let action =
            line.get("applied").map(|action| line::sized("applied", action, agent.shape().1)).transpose()?;
        for (input, value) in action.iter().flatten().enumerate() {
            let (min, max) = agent.input_range(input);
            if mode != Mode::Manual {
                return Err(r#"applied needs the mode "manual""#.into());
            } else if !(min..=max).contains(value) {
                return Err(format!(
                    "applied must be from {min} to {max} for input {}, but is {value}",
                    input + 1
                ));
            }
        }
        driver.set_mode(mode).map_err(|error| error.to_string())?;
        self.action = action.or(self.action.take()).filter(|_| mode == Mode::Manual);
        Ok(("ok", true.into()))
    }

    pub(crate) fn take_action(&mut self) -> Option<Vec<f64>> {
        self.action.take()
    }
}

//! Agents in a loop of your own, with your own plants and your own way of carrying messages.
//!
//! Four rooms have the same thermal dynamics, which no agent is told. Each pays its own price for
//! heat. Together they learn the gain that is best for the building.
//!
//! Run it with `cargo run --release -p dolqr-agent --example own_loop`.

use dolqr_agent::{Agent, Engine, Message, Method};
use dolqr_core::{Cost, Dynamics, Matrix, Network, Purpose, Seed, Topology, lqr};

const PRICES: [f64; 4] = [0.5, 1.0, 2.0, 4.5];
/// The true plant, `x' = A x + B u + w`, where `x` is the error in the temperature.
const A: f64 = 0.95;
const B: f64 = 0.5;

fn scalar(value: f64) -> Matrix {
    Matrix::from_element(1, 1, value)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let network = Network::new(PRICES.len(), &Topology::Ring(2), None)?;
    let mut engine = Engine::new(1, 1)?;
    let mut rooms = Vec::new();
    for (id, price) in PRICES.into_iter().enumerate() {
        let seed = Seed::new(1, 0, id);
        // A room is stable with the heating left alone, so `K0 = 0` will do.
        let agent = Agent::new(&Method::Adaptive, &scalar(0.0), network.neighborhood(id), seed)?;
        rooms.push((agent, 0.0, Cost::new(scalar(1.0), scalar(price))?, seed.stream(Purpose::Disturbance)));
    }

    for _ in 0..5000 {
        // 1. Send. These bytes are all that has to cross your network.
        let sent: Vec<Vec<u8>> = rooms.iter().map(|(agent, ..)| agent.message().to_bytes()).collect();
        for (agent, state, cost, weather) in &mut rooms {
            // 2. Act on the measured state. The law is u = +K x.
            let action = agent.act(&[*state])?[0];
            *state = A * *state + B * action + weather.normal();
            // 3. Reveal the step's cost.
            agent.observe(cost)?;
            // 4. Update with what has come. A message that is missing or unusable is `None`.
            let read =
                |bytes: &Vec<u8>| Message::from_bytes(bytes).ok().filter(|message| agent.accepts(message));
            let heard: Vec<Option<Message>> = sent.iter().map(read).collect();
            engine.update(agent, |neighbor| heard[neighbor].as_ref())?;
        }
    }

    let building = Cost::new(scalar(PRICES.len() as f64), scalar(PRICES.iter().sum()))?;
    let best = lqr(&Dynamics::new(scalar(A), scalar(B))?, &building)?.gain[0];
    println!("the best gain for the building is {best:.3}");
    for (id, (agent, ..)) in rooms.iter().enumerate() {
        println!("room {id} learned {:.3}", agent.gain()[0]);
    }
    Ok(())
}

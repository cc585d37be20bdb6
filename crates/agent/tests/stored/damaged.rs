//! A saved agent with an altered size and a right checksum is refused, or else runs. It never panics.

use crate::format3::fleet;
use ciborium::Value;
use dolqr_agent::{Agent, Engine, Error};
use dolqr_core::{Cost, Matrix};
use std::path::Path;

const HEADER: usize = 16;

pub(crate) fn body(bytes: &[u8]) -> Value {
    ciborium::from_reader(&bytes[HEADER..]).unwrap()
}

pub(crate) fn sealed(format: u8, body: &Value) -> Vec<u8> {
    let mut bytes = Vec::new();
    ciborium::into_writer(body, &mut bytes).unwrap();
    [b"dolqr-ag", &[format, 0, 0, 0][..], &crc32fast::hash(&bytes).to_le_bytes(), &bytes].concat()
}

fn children(value: &mut Value) -> Vec<(String, &mut Value)> {
    match value {
        Value::Array(items) => items.iter_mut().map(|item| (String::new(), item)).collect(),
        Value::Map(fields) => {
            fields.iter_mut().map(|(name, item)| (format!("/{}", name.as_text().unwrap()), item)).collect()
        }
        _ => Vec::new(),
    }
}

/// What to put in the place of a value. Of a list of numbers, only the first is made not finite.
fn alterations(value: &Value, is_first: bool) -> Vec<Value> {
    match value {
        Value::Integer(count) => {
            let count = u64::try_from(*count).unwrap();
            let counts =
                [0, count.wrapping_sub(1), count.wrapping_add(1), u32::MAX.into(), 1 << 52, u64::MAX];
            counts.into_iter().filter(|other| *other != count).map(Value::from).collect()
        }
        Value::Array(items) => {
            let longer = [&items[..], &[items.last().cloned().unwrap_or(1.0.into())]].concat();
            let mut lists = vec![longer];
            lists.extend(items.split_last().into_iter().flat_map(|(_, rest)| [rest.to_vec(), Vec::new()]));
            // A matrix is its entries, rows and columns. These are whole matrices of other shapes.
            if let [Value::Array(entries), Value::Integer(rows), Value::Integer(columns)] = &items[..] {
                let (rows, columns) = (u64::try_from(*rows).unwrap(), u64::try_from(*columns).unwrap());
                let shapes = [(rows + 1, columns), (rows, columns + 1), (0, columns), (0, 1 << 40), (1, 1)];
                for shape in shapes.into_iter().filter(|shape| *shape != (rows, columns)) {
                    let entries = entries.iter().cloned().chain(std::iter::repeat(0.0.into()));
                    let entries = Value::Array(entries.take((shape.0 * shape.1) as usize).collect());
                    lists.push(vec![entries, shape.0.into(), shape.1.into()]);
                }
            }
            lists.into_iter().map(Value::Array).collect()
        }
        Value::Float(_) if is_first => vec![f64::NAN.into(), f64::INFINITY.into()],
        Value::Bool(flag) => vec![Value::Bool(!flag)],
        _ => Vec::new(),
    }
}

/// Each alteration, with the names and the places that lead to it.
fn collect(value: &mut Value, name: &str, path: &[usize], out: &mut Vec<(String, Vec<usize>, Value)>) {
    for (at, (field, child)) in children(value).into_iter().enumerate() {
        let (is_first, name, path) =
            (at == 0 || !field.is_empty(), format!("{name}{field}"), [path, &[at]].concat());
        out.extend(alterations(child, is_first).into_iter().map(|other| (name.clone(), path.clone(), other)));
        collect(child, &name, &path, out);
    }
}

/// Goes through all that an agent does, with its own messages for its neighbours'. Errors are allowed.
fn exercise(mut agent: Agent, engine: &mut Engine) {
    let (d, k) = agent.shape();
    let cost = Cost::new(Matrix::identity(d, d), Matrix::identity(k, k)).unwrap();
    for step in 0..30 {
        let (message, state) =
            (agent.message(), (0..d).map(|i| ((step * step + i) as f64).sin()).collect::<Vec<_>>());
        let _ = if step == 3 { agent.miss().map(drop) } else { agent.act(&state).map(drop) };
        let _ = (agent.observe(&cost), engine.update(&mut agent, |_| Some(&message)));
    }
    let _ = (agent.law(), agent.model(), agent.offset(), agent.longest_message());
    agent.to_bytes().unwrap();
}

fn alter_everything(name: &str, bytes: &[u8]) {
    let (d, k) = Agent::from_bytes(bytes).unwrap().shape();
    let (mut saved, mut all, mut engine) = (body(bytes), Vec::new(), Engine::new(d, k).unwrap());
    collect(&mut saved, "", &[], &mut all);
    // These hold only heuristics of the earlier releases, which are not read.
    all.retain(|(field, ..)| !["/diary/", "/watch/", "/brake/"].iter().any(|part| field.contains(part)));
    let (mut refused, is_latest) = (0, bytes[8] == 3);
    for (field, path, mut other) in all {
        let swap = |saved: &mut Value, other: &mut Value| {
            let place = path.iter().fold(saved, |value, at| children(value).swap_remove(*at).1);
            std::mem::swap(place, other);
        };
        swap(&mut saved, &mut other);
        let altered = sealed(bytes[8], &saved);
        swap(&mut saved, &mut other);
        let run = std::panic::AssertUnwindSafe(|| {
            Agent::from_bytes(&altered).map(|agent| exercise(agent, &mut engine))
        });
        match std::panic::catch_unwind(run).unwrap_or_else(|_| panic!("{name}: {field} as {other:?}")) {
            Err(error) => {
                assert!(matches!(error, Error::Checkpoint(_)), "{name}, {field}: {error}");
                refused += 1;
            }
            Ok(()) => {
                let is_size = field.ends_with("/states") || field.ends_with("/inputs");
                // An infinite limit is none.
                let is_limit = field.contains("/limits/") || field.contains("/actuators/");
                let is_number = other.is_float() && !is_limit;
                assert!(!(is_latest && (is_size || is_number)), "{name}: {field} is accepted as {other:?}");
            }
        }
    }
    assert!(refused > 50, "{name}: {refused}");
}

fn alter_fixtures(names: &[&str]) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    names
        .iter()
        .for_each(|name| alter_everything(name, &std::fs::read(folder.join(name).join("0.bin")).unwrap()));
}

#[test]
fn format_1_is_checked() {
    alter_fixtures(&[
        "fleets-0.1.0/paper-exploring",
        "fleets-0.1.0/paper-identifying",
        "fleets-0.1.0/paper-learning",
        "fleets-0.1.0/paper-holding",
        "fleets-0.1.0/fixed",
        "fleets-0.1.0/known",
        "fleets-0.1.0/adaptive-mid-step",
    ]);
}

#[test]
fn format_2_is_checked() {
    alter_fixtures(&[
        "fleets-0.2.0/paper-mid-step",
        "fleets-0.2.0/known",
        "fleets-0.2.0/adaptive-log",
        "fleets-0.2.0/adaptive-real",
    ]);
}

#[test]
fn format_3_is_checked() {
    for (name, steps) in [
        ("paper-learning", 330),
        ("fixed-pi", 5),
        ("known", 5),
        ("adaptive-new", 0),
        ("adaptive-prior", 2),
        ("adaptive-early", 20),
        ("adaptive-pi", 20),
        ("adaptive-real", 20),
    ] {
        alter_everything(name, &fleet(name, steps).agents[0].to_bytes().unwrap());
    }
}

#[test]
fn a_shared_limit_is_checked() {
    let place = dolqr_core::Network::new(2, &dolqr_core::Topology::Path, None).unwrap().neighborhood(0);
    let (method, seed) = (dolqr_agent::Method::Fixed, dolqr_core::Seed::new(1, 0, 0));
    let mut agent = Agent::new(&method, &Matrix::identity(1, 1), place, seed).unwrap();
    let mut settings = dolqr_agent::FleetSettings::default();
    (settings.shared_max, settings.shared_cost) = (Some(vec![1.0]), Some(vec![0.1]));
    agent.set_fleet(&settings).unwrap();
    agent.join(2).unwrap();
    agent.leave(1).unwrap();
    alter_everything("a shared limit", &agent.to_bytes().unwrap());
}

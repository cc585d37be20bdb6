//! What controllers send each other, and its bytes: a tag for the type, and then the content.

use crate::Message;
use dolqr_core::Matrix;
use dolqr_sdp::Fallible;
use std::any::Any;

const BYTES: u8 = 0;
const NUMBERS: u8 = 1;
/// The number of rows as a `u32`, and then the entries by columns.
const MATRIX: u8 = 2;
const MESSAGE: u8 = 3;

/// What an agent sends its neighbours: any value, which they get back with [`Received::content`].
pub type Packet = Box<dyn Any + Send + Sync>;

/// A neighbour's message.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Received<'a> {
    /// The neighbour's number.
    pub agent: usize,
    /// Its entry in the mixing matrix. The weight of those not heard is the receiver's own.
    pub weight: f64,
    content: &'a (dyn Any + Send + Sync),
}

impl<'a> Received<'a> {
    /// A message with this content, from a neighbour of this weight.
    pub fn new(agent: usize, weight: f64, content: &'a (dyn Any + Send + Sync)) -> Self {
        Self { agent, weight, content }
    }

    /// What was sent, if it is a `T`.
    pub fn content<T: Any>(&self) -> Option<&'a T> {
        self.content.downcast_ref()
    }
}

pub(crate) fn encode(packet: &Packet) -> Fallible<Vec<u8>> {
    let words = |values: &[f64]| values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>();
    let (tag, content) = if let Some(bytes) = packet.downcast_ref::<Vec<u8>>() {
        (BYTES, bytes.clone())
    } else if let Some(values) = packet.downcast_ref::<Vec<f64>>() {
        (NUMBERS, words(values))
    } else if let Some(matrix) = packet.downcast_ref::<Matrix>() {
        (MATRIX, [&u32::try_from(matrix.nrows())?.to_le_bytes()[..], &words(matrix.as_slice())].concat())
    } else if let Some(message) = packet.downcast_ref::<Message>() {
        (MESSAGE, message.to_bytes())
    } else {
        return Err("its packet cannot leave the process: send a Vec<u8>, a Vec<f64> or a Matrix, \
                    or write Controller::encode and decode"
            .into());
    };
    Ok([&[tag][..], &content].concat())
}

pub(crate) fn decode(bytes: &[u8]) -> Fallible<Packet> {
    Ok(match bytes {
        [BYTES, content @ ..] => Box::new(content.to_vec()),
        [NUMBERS, content @ ..] => Box::new(numbers(content)?),
        [MATRIX, a, b, c, d, content @ ..] => {
            let (rows, values) = (u32::from_le_bytes([*a, *b, *c, *d]) as usize, numbers(content)?);
            let columns = values.len().checked_div(rows).unwrap_or(0);
            if rows * columns != values.len() {
                return Err("the packet is truncated".into());
            }
            Box::new(Matrix::from_vec(rows, columns, values))
        }
        [MESSAGE, content @ ..] => Box::new(Message::from_bytes(content)?),
        _ => return Err("the packet is of an unknown type".into()),
    })
}

fn numbers(bytes: &[u8]) -> Fallible<Vec<f64>> {
    let (words, []) = bytes.as_chunks() else { return Err("the packet is truncated".into()) };
    let finite = |word: &[u8; 8]| Some(f64::from_le_bytes(*word)).filter(|value| value.is_finite());
    Ok(words
        .iter()
        .map(finite)
        .collect::<Option<_>>()
        .ok_or("the packet holds a value that is not finite")?)
}

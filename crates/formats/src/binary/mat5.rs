//! MATLAB's level 5 MAT-files, which `save` writes with `-v6` and, compressed, with `-v7`.

use flate2::bufread::ZlibDecoder;

use super::{Budget, Order, Storage, complex, damaged, densify, inflate, push, string, take};
use crate::variables::{Content, Variable};
use crate::{Array, Error, Result, limits};

const HEADER_BYTES: usize = 128;
/// Enough of a variable to hold its class, shape and name.
const PEEK_BYTES: usize = 1024;
/// Structs within structs are read this deep.
const DEEPEST: usize = 4;

// Types of data element.
const MATRIX: usize = 14;
const COMPRESSED: usize = 15;
const UTF8: usize = 16;

// Classes of array.
const CELL: usize = 1;
const STRUCT: usize = 2;
const CHAR: usize = 4;
const SPARSE: usize = 5;
const DOUBLE: usize = 6;
const UINT64: usize = 15;
const OPAQUE: usize = 17;

const COMPLEX_FLAG: usize = 0x800;
const LOGICAL_FLAG: usize = 0x200;

pub(crate) fn is_match(bytes: &[u8]) -> bool {
    bytes.starts_with(b"MATLAB 5.0 MAT")
        || is_hdf5(bytes)
        || matches!(bytes.get(HEADER_BYTES - 4..HEADER_BYTES), Some(b"\0\x01IM" | b"\x01\0MI"))
}

/// The first releases to write version 7.3 called it 7.0 in the header.
fn is_hdf5(bytes: &[u8]) -> bool {
    bytes.starts_with(b"MATLAB 7.3 MAT") || bytes.starts_with(b"MATLAB 7.0 MAT")
}

pub(crate) fn parse(mut bytes: &[u8]) -> Result<Vec<Variable>> {
    if is_hdf5(bytes) {
        return Err(Error::new(
            "MAT-files of version 7.3 cannot be read; in MATLAB, load it and save('FILE.mat', '-v7')",
        ));
    }
    let order = match take(&mut bytes, HEADER_BYTES)? {
        [.., b'I', b'M'] => Order::Little,
        [.., b'M', b'I'] => Order::Big,
        _ => return Err(damaged("no byte-order mark")),
    };
    let mut reader = Reader { order, budget: Budget::default(), variables: Vec::new(), depth: 0 };
    while !bytes.is_empty() {
        match reader.element(&mut bytes)? {
            (COMPRESSED, packed) => reader.compressed(packed)?,
            (MATRIX, body) => reader.variable(body)?,
            _ => return Err(damaged("unknown kind of element")),
        }
    }
    // A lone struct stands for its fields, unless matrices beside it show that it is not the subject.
    let is_matrix = |v: &Variable| matches!(v.content, Content::Numbers(Ok(Array::Matrix(_)) | Err(_)));
    let mut structs = reader.variables.iter().filter_map(|variable| match &variable.content {
        Content::Struct(fields) => Some(fields),
        _ => None,
    });
    if let (Some(fields), None) = (structs.next(), structs.next())
        && !reader.variables.iter().any(is_matrix)
    {
        let fields = fields.clone();
        reader.variables.splice(..0, fields);
    }
    Ok(reader.variables)
}

struct Reader {
    order: Order,
    budget: Budget,
    variables: Vec<Variable>,
    /// How many structs hold what is being read.
    depth: usize,
}

struct Head {
    class: usize,
    flags: usize,
    shape: Vec<usize>,
    name: String,
}

impl Reader {
    /// Takes the type and the data of one element off the front.
    fn element<'a>(&self, bytes: &mut &'a [u8]) -> Result<(usize, &'a [u8])> {
        let tag = self.order.take(bytes, 4)?;
        if tag >> 16 != 0 {
            // Up to four bytes of data share eight bytes with their type and size.
            return Ok((tag & 0xFFFF, take(&mut take(bytes, 4)?, tag >> 16)?));
        }
        let size = self.order.take(bytes, 4)?;
        let data = take(bytes, size)?;
        if tag != COMPRESSED {
            take(bytes, (size.next_multiple_of(8) - size).min(bytes.len()))?;
        }
        Ok((tag, data))
    }

    fn numbers<'a>(&self, bytes: &mut &'a [u8]) -> Result<impl ExactSizeIterator<Item = f64> + use<'a>> {
        let (kind, data) = self.element(bytes)?;
        Ok(storage(kind)?.values(data, self.order))
    }

    fn compressed(&mut self, packed: &[u8]) -> Result<()> {
        let start = inflate(ZlibDecoder::new(packed), PEEK_BYTES)?;
        let mut start = start.as_slice();
        let (kind, size) = (self.order.take(&mut start, 4)?, self.order.take(&mut start, 4)?);
        if kind != MATRIX {
            return Err(damaged("unknown kind of element"));
        }
        if let Err(too_large) = self.budget.spend(size) {
            let name = self.head(&mut start)?.name;
            return push(&mut self.variables, name, Content::Numbers(Err(too_large)));
        }
        // Room for the tag and the padding, and then to reach the end, where the checksum is tested.
        let unpacked = inflate(ZlibDecoder::new(packed), size + 17)?;
        if unpacked.len() > size + 16 {
            return Err(damaged("a variable is not of its declared size"));
        }
        self.variable(self.element(&mut unpacked.as_slice())?.1)
    }

    fn head(&self, body: &mut &[u8]) -> Result<Head> {
        let flags = self.order.take(&mut self.element(body)?.1, 4)?;
        let class = flags & 0xFF;
        let shape = match class {
            OPAQUE => Vec::new(),
            _ => self.numbers(body)?.take(64).map(|side| side as usize).collect(),
        };
        Ok(Head { class, flags, shape, name: String::from_utf8_lossy(self.element(body)?.1).into_owned() })
    }

    fn variable(&mut self, mut body: &[u8]) -> Result<()> {
        let head = self.head(&mut body)?;
        // MATLAB keeps the insides of its objects in a byte array without a name.
        if head.name.is_empty() {
            return Ok(());
        }
        let content = self.content(&head, body)?;
        push(&mut self.variables, head.name, content)
    }

    fn fields(&mut self, mut body: &[u8]) -> Result<Vec<Variable>> {
        let name_length = self.order.take(&mut self.element(&mut body)?.1, 4)?;
        let mut fields = Vec::new();
        for name in self.element(&mut body)?.1.chunks(name_length.max(1)) {
            let name = String::from_utf8_lossy(name.split(|&byte| byte == 0).next().unwrap_or(name));
            let mut field = self.element(&mut body)?.1;
            if !field.is_empty() {
                let head = self.head(&mut field)?;
                push(&mut fields, name.into_owned(), self.content(&head, field)?)?;
            }
        }
        Ok(fields)
    }

    fn content(&mut self, head: &Head, mut body: &[u8]) -> Result<Content> {
        Ok(match head.class {
            SPARSE..=UINT64 if head.shape.contains(&0) => Content::EMPTY,
            SPARSE..=UINT64 if head.flags & COMPLEX_FLAG != 0 => Content::Numbers(Err(complex())),
            SPARSE => Content::Numbers(self.sparse(head, body)),
            DOUBLE..=UINT64 => {
                // The class is what MATLAB shows; whole numbers are stored in the narrowest type that fits.
                let (kind, data) = self.element(&mut body)?;
                let array = storage(kind)?.array(data, self.order, &head.shape, true, &mut self.budget);
                match array.map(Array::unwrap_single) {
                    Ok(Array::Scalar(value)) if head.flags & LOGICAL_FLAG != 0 => Content::Flag(value != 0.0),
                    array => Content::Numbers(array),
                }
            }
            CHAR if matches!(head.shape[..], [1, _]) => match self.element(&mut body)? {
                (UTF8, data) => Content::Value(String::from_utf8_lossy(data).into()),
                (kind, data) => string(storage(kind)?.values(data, self.order)),
            },
            CHAR => Content::Other("text"),
            CELL => Content::Other("a cell array"),
            STRUCT if head.shape == [1, 1] && self.depth < DEEPEST => {
                self.depth += 1;
                let fields = self.fields(body);
                self.depth -= 1;
                fields.map_or(Content::Other("a damaged struct"), Content::Struct)
            }
            STRUCT => Content::Other("an array of structs; save the fields of one with save's '-struct'"),
            _ => Content::Other(
                "a MATLAB object; save plain matrices, as from [A, B] = ssdata(sys), or a table with writetable",
            ),
        })
    }

    /// Compressed columns: the row of each entry, where each column starts, and the values.
    fn sparse(&mut self, head: &Head, mut body: &[u8]) -> Result<Array> {
        let size = limits::entries(&head.shape)?;
        let (rows, starts) = (self.numbers(&mut body)?, self.numbers(&mut body)?);
        if head.shape.get(1).map(|columns| columns + 1) != Some(starts.len()) {
            return Err(damaged("a sparse matrix has the wrong number of columns"));
        }
        let starts: Vec<usize> = starts.map(|start| start as usize).collect();
        let count = starts[starts.len() - 1];
        let (kind, data) = self.element(&mut body)?;
        // MATLAB tags the values of a logical sparse matrix as doubles, yet stores one byte for each.
        let is_bytes = head.flags & LOGICAL_FLAG != 0 && data.len() / 8 < count;
        let values = if is_bytes { Storage::Unsigned(1) } else { storage(kind)? }.values(data, self.order);
        if starts[0] != 0 || !starts.is_sorted() || count > size.min(rows.len()).min(values.len()) {
            return Err(damaged("the columns of a sparse matrix are out of order"));
        }
        let columns =
            starts.windows(2).enumerate().flat_map(|(at, ends)| (ends[0]..ends[1]).map(move |_| at as f64));
        let triples = rows.zip(columns).zip(values).map(|((row, column), value)| (row, column, value));
        densify(&head.shape, triples, &mut self.budget)
    }
}

fn storage(kind: usize) -> Result<Storage> {
    Ok(match kind {
        1 => Storage::Signed(1),
        2 => Storage::Unsigned(1),
        3 => Storage::Signed(2),
        4 | 17 => Storage::Unsigned(2),
        5 => Storage::Signed(4),
        6 | 18 => Storage::Unsigned(4),
        7 => Storage::Float(4),
        9 => Storage::Float(8),
        12 => Storage::Signed(8),
        13 => Storage::Unsigned(8),
        _ => return Err(damaged("unknown number type")),
    })
}

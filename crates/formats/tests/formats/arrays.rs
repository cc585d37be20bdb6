use std::{fs, io::Write};

use dolqr_formats::{Array, limits, parse_literal, read_array, read_bytes, read_variables, suggest};
use serde_json::json;

use crate::{array_in, assert_refused, fixture, matrix, npy, with_file};

#[test]
fn one_plant_reads_the_same_from_every_format() {
    let plant = [
        ("A", matrix(3, &[1.1, 0.2, 0.0, -0.3, 0.9, 0.4, 0.05, 0.0, 0.7])),
        ("B", matrix(3, &[1.0, 0.0, 0.5, -0.25, 0.0, 2.0])),
        ("Q", matrix(3, &[2.0, 0.5, 0.0, 0.5, 1.0, 0.0, 0.0, 0.0, 3.0])),
        ("R", matrix(2, &[1.0, 0.1, 0.1, 0.5])),
    ];
    let mut compared = 0;
    for entry in fs::read_dir(fixture("plant")).unwrap().map(Result::unwrap) {
        let file = entry.file_name().into_string().unwrap();
        for (name, expected) in
            plant.iter().filter(|(name, _)| file.starts_with("plant") || file.starts_with(name))
        {
            assert_eq!(read_array(entry.path(), name).as_ref(), Ok(expected), "{file}");
            compared += 1;
        }
    }
    assert_eq!(compared, 4 * 15);
}

#[test]
fn every_real_type_is_read() {
    for (file, count) in [("types/types.npz", 23), ("types/types.mat", 10)] {
        let variables = read_variables(fixture(file)).unwrap();
        assert_eq!(variables.names().len(), count);
        for name in variables.names() {
            let sign = if name.starts_with("minus") { -1.0 } else { 1.0 };
            let expected = matrix(2, &[1.0, 2.0, 3.0, 4.0, 5.0, 100.0].map(|value| sign * value));
            assert_eq!(variables.get(name), Ok(Some(expected)), "{name}");
        }
    }
    let halves = read_array(fixture("types/mixed.npz"), "halves");
    assert_eq!(halves, Ok(Array::Vector(vec![2_f64.powi(-24), 0.333251953125, 65504.0])));
}

#[test]
fn entries_are_judged_only_when_asked_for() {
    let mask = matrix(2, &[0.0, 0.0, 1.0, 1.0, 1.0, 1.0]);
    for file in ["types/mixed.npz", "types/mixed.mat"] {
        let variables = read_variables(fixture(file)).unwrap();
        assert_eq!(variables.get("dt"), Ok(Some(Array::Scalar(0.25))));
        assert_eq!(variables.get("mask"), Ok(Some(mask.clone())));
        assert_eq!(variables.get("absent"), Ok(None));
        assert_eq!(variables.text("note"), Ok(Some("Kühlraum".into())));
        assert_eq!(variables.flag("continuous"), Ok(Some(true)));
        assert_refused(variables.flag("dt"), "true or false");
        assert_refused(variables.get("complex"), "is complex");
        assert_refused(variables.get("cube"), "3 dimensions");
        assert_refused(variables.get("objects"), "expected numbers");
        assert_refused(variables.get("holed"), "`holed`: row 1, column 2 is not finite");
        assert_refused(read_array(fixture(file), "maks"), "did you mean `mask`?");
    }
    assert_eq!(read_array(fixture("types/mixed.mat"), "sparse_mask"), Ok(mask));
    assert_eq!(read_array(fixture("types/lone.mat"), "A"), Ok(matrix(2, &[1.0, 2.0, 3.0, 4.0, 5.0, 100.0])));
    let variables =
        with_file("p.json", "{\"A\": 2, \"K\": null,\n\"P\": [[1, NaN]]}", read_variables).unwrap();
    assert_eq!((variables.get("A"), variables.get("K")), (Ok(Some(Array::Scalar(2.0))), Ok(None)));
    assert_refused(variables.get("P"), "line 2: `P`: row 1, column 2 is not finite");
}

fn big_endian_mat(words: &[u32], tail: &[u8]) -> Vec<u8> {
    let words: Vec<u8> = words.iter().flat_map(|word| word.to_be_bytes()).collect();
    [&[b' '; 124][..], b"\x01\0MI", &words, tail].concat()
}

/// A 2 by 2 double called A as MATLAB stores whole numbers: one byte each, in a small element.
const PACKED: [u32; 14] = [14, 48, 6, 8, 6, 0, 5, 8, 2, 2, 0x1_0001, 0x4100_0000, 0x4_0002, 0x0102_03FF];

#[test]
fn doubles_packed_as_integers_are_read() {
    assert_eq!(array_in("a.mat", big_endian_mat(&PACKED, &[])), Ok(matrix(2, &[1.0, 3.0, 2.0, 255.0])));
}

#[test]
fn declared_sizes_are_not_trusted() {
    assert_refused(array_in("a.npy", npy("4000000000, 4000000000", &[])), "over the limit");
    assert_refused(array_in("a.npy", npy("2, 2", &[1.0])), "damaged");
    let mut huge = PACKED;
    huge[1] = u32::MAX - 7;
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), Default::default());
    encoder.write_all(&big_endian_mat(&huge, &[])[128..]).unwrap();
    let packed = encoder.finish().unwrap();
    assert_refused(array_in("a.mat", big_endian_mat(&[15, packed.len() as u32], &packed)), "over the limit");
    for (size, words) in [(0x7000_0000_u32, "over the limit"), (16, "damaged")] {
        let mut archive = fs::read(fixture("plant/plant_compressed.npz")).unwrap();
        let directory = archive.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
        archive[directory + 24..][..4].copy_from_slice(&size.to_le_bytes());
        assert_refused(array_in("a.npz", archive), words);
    }
}

#[test]
fn unreadable_files_say_what_to_do() {
    assert_refused(array_in("a.mat", "MATLAB 7.3 MAT-file, Platform: GLNXA64"), "'-v7'");
    assert_refused(array_in("a.mat", "MATLAB 7.0 MAT-file, Platform: GLNX86"), "'-v7'");
    assert_refused(array_in("a.npy", "1,2"), "numpy.save");
    assert_refused(array_in("a.csv", ""), "no rows of numbers");
    assert_refused(read_variables(fixture("plant/A.npy")), "no named variables");
    assert_refused(read_bytes(fixture("plant")), "folder");
    #[cfg(unix)]
    assert_refused(read_bytes("/dev/zero"), "device");
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(limits::MAX_FILE_BYTES as u64 + 1).unwrap();
    assert_refused(read_bytes(file.path()), "over the limit");
}

#[test]
fn text_matrices_are_read() {
    for text in [
        "   1.0000000e+00   5.0000000e-01\r\n  -2.0000000e+00   3.0000000e+00\r\n",
        "\t1\t0.5\t\n\t-2\t3\t\n",
        "1;0,5\n-2;3\n",
        "1, 0.5\n-2, 3\n",
        "1,0 0,5\n-2,0 3,0\n",
        "# x y\n1 .5\n−2 3D0\n",
        "a,b\n1,0.5\n-2,3\n",
        "0,1\n1.0,0.5\n-2.0,3.0\n",
        ",a,b\nx,1,0.5\ny,-2,3\n",
        ",0,1\nx,1,0.5\ny,-2,3\n",
        "[1 0.5; -2 3]",
        "[[1, 0.5], [-2, 3]]",
    ] {
        assert_eq!(array_in("a.txt", text), Ok(matrix(2, &[1.0, 0.5, -2.0, 3.0])), "{text:?}");
    }
    assert_eq!(array_in("a.csv", "0,1\n0,0\n"), Ok(matrix(2, &[0.0, 1.0, 0.0, 0.0])));
    assert_eq!(array_in("a.csv", "1,2\n3,4\n"), Ok(matrix(2, &[1.0, 2.0, 3.0, 4.0])));
    assert_eq!(array_in("a.csv", "0\n1\n"), Ok(matrix(2, &[0.0, 1.0])));
    assert_eq!(array_in("a.csv", ",0\n0,0.5\n1,2.0\n"), Ok(matrix(2, &[0.5, 2.0])));
    assert_eq!(array_in("a.csv", "1.125\n"), Ok(Array::Scalar(1.125)));
}

#[test]
fn doubtful_text_matrices_are_refused() {
    for (text, words) in [
        ("0,5\n0,25\n", "ambiguous"),
        ("1\n0,5\n", "ambiguous"),
        ("1,05,0,5\n2,5,1,5\n", "decimal comma"),
        ("0,1.0,0.5\n1,2.0,3.0\n", "index=False"),
        ("0,1,2\n1,0,0\n0,1,0\n0,0,1\n", "header=False"),
        ("0\n0.5\n1.0\n", "header=False"),
        ("a,b,c\n1.0,2.0,\n3.0,4.0,\n", "line 2, column 3"),
        ("1.0,x\n2.0,3.0\n", "line 1, column 2"),
        ("1.0,2.0\n3.0\n", "line 2"),
        ("1.0,2.0\n3.0,4.0,5.0\n", "line 2"),
        ("1.0,2.0\n3.0,nan\n", "not finite"),
        ("1.0,2.0\n3.0,4.0\n\nnan,nan\n", "not finite"),
    ] {
        assert_refused(array_in("a.csv", text), words);
    }
}

#[test]
fn values_keep_their_form() {
    assert_eq!(Array::from_value(&json!(2)), Ok(Array::Scalar(2.0)));
    assert_eq!(Array::from_value(&json!([1, 2])), Ok(Array::Vector(vec![1.0, 2.0])));
    assert_eq!(Array::from_value(&json!([[1], [2]])), Ok(matrix(2, &[1.0, 2.0])));
    assert_eq!(Array::from_value(&json!("[1 2]'")), Ok(matrix(2, &[1.0, 2.0])));
    assert_refused(Array::from_value(&json!([[1, 2], [3]])), "row 2 has 1 entries, but row 1 has 2");
    assert_refused(Array::from_value(&json!([[1, null]])), "row 1, column 2");
    assert_refused(Array::from_value(&json!([])), "empty");
}

#[test]
fn literals_follow_matlab() {
    for text in ["[1 -0.1; 0 1]", "[1, -.1;0,1;];", "[1 ...\n -1e-1 % first\n 0 +1]", "[1 0; -0.1 1]'"] {
        assert_eq!(parse_literal(text).map(Array::Matrix), Ok(matrix(2, &[1.0, -0.1, 0.0, 1.0])), "{text}");
    }
    for text in
        ["[1 - 2]", "[1-2]", "[1/3]", "[1 2", "[]", "[1,,2]", "[1 NaN]", "[1 2; 3]", "[0,5 1,5]", "eye(2)"]
    {
        assert!(parse_literal(text).is_err(), "{text}");
    }
}

#[test]
fn only_near_words_are_suggested() {
    let keys = ["horizon", "trials", "K0", "B"];
    assert_eq!(
        ["horzion", "Trial", "k0", "colour", "x"].map(|word| suggest(word, keys)),
        [Some("horizon"), Some("trials"), Some("K0"), None, None]
    );
}

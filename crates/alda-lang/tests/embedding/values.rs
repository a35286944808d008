//! Values in and out, compiled programs and the kinds of error.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use alda::{ErrorKind, FromValue, Interpreter, IntoValue, Program, Serde, Value};
use serde::{Deserialize, Serialize};

use crate::{after, assert_raises};

#[track_caller]
fn round_trip<T: IntoValue + FromValue + Clone + PartialEq + std::fmt::Debug>(value: T, literal: &str) {
    let mut alda = Interpreter::new();
    alda.set("x", value.clone()).unwrap();
    assert_eq!(alda.eval::<String>("repr(x)").unwrap(), literal);
    assert_eq!(alda.eval::<T>(literal).unwrap(), value);
}

#[test]
fn standard_types_cross_both_ways() {
    round_trip(true, "True");
    round_trip(-7i8, "-7");
    round_trip(u64::MAX, "18446744073709551615");
    round_trip(i128::MIN, "-170141183460469231731687303715884105728");
    round_trip(u128::MAX, "340282366920938463463374607431768211455");
    round_trip(0.5, "0.5");
    round_trip('é', "'é'");
    round_trip(vec![Some("a".to_owned()), None], "['a', None]");
    round_trip((1,), "(1,)");
    round_trip([(1, 2.5), (3, 4.0)], "[(1, 2.5), (3, 4.0)]");
    round_trip(HashSet::from([(1, 2)]), "{(1, 2)}");
    round_trip(BTreeSet::<i64>::new(), "set()");
    round_trip(BTreeMap::from([(1, vec![2]), (3, vec![])]), "{1: [2], 3: []}");
    round_trip(HashMap::<String, i64>::new(), "{}");
}

#[test]
fn references_cross_as_copies() {
    let (mut alda, rows) = (Interpreter::new(), vec![(1, "a")]);
    alda.set("rows", &rows).unwrap();
    alda.set("same", &rows[..]).unwrap();
    alda.set("first", rows.first()).unwrap();
    assert!(alda.eval::<bool>("rows == same == [first]").unwrap());
}

#[test]
fn a_misfit_names_its_place() {
    let mut alda = after("rows = [(1, 'a'), (2, 3)]");
    let error = alda.get::<Vec<(i64, String)>>("rows").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Conversion);
    assert_eq!(error.to_string(), "TypeError: expected a str, not int, in element 1, in element 1, in rows");
    assert_raises(alda.eval::<u8>("256"), "OverflowError");
    assert_raises(alda.eval::<i64>("1.0"), "TypeError");
    assert_raises(alda.eval::<(i64, i64)>("1, 2, 3"), "ValueError");
    assert_raises(alda.eval::<Vec<String>>("'text'"), "TypeError");
    assert_raises(alda.get::<i64>("rose"), "NameError");
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Shape {
    Dot,
    Circle(f64),
    Line(i32, i32),
    Box { wide: u8, label: Option<String> },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Point {
    x: i64,
    y: i64,
}

#[test]
fn serde_types_cross_as_plain_data() {
    let shapes = vec![Shape::Dot, Shape::Circle(1.5), Shape::Line(1, 2), Shape::Box { wide: 3, label: None }];
    round_trip(
        Serde(shapes),
        "['Dot', {'Circle': 1.5}, {'Line': (1, 2)}, {'Box': {'wide': 3, 'label': None}}]",
    );
    round_trip(Serde(serde_json::json!({"a": [1, null, {"b": true}]})), "{'a': [1, None, {'b': True}]}");
}

#[test]
fn a_struct_is_read_from_dicts_instances_and_rows() {
    let mut alda = after("from collections import namedtuple\nclass P:\n    def setup(x, y): pass");
    for text in ["{'y': 2, 'x': 1, 'z': print}", "P(1, 2)", "(1, 2)", "namedtuple('P', 'y x')(2, 1)"] {
        assert_eq!(alda.eval::<Serde<Point>>(text).unwrap().0, Point { x: 1, y: 2 }, "{text}");
    }
    let error = alda.eval::<Serde<Vec<Point>>>("[{'x': 1, 'y': 'two'}]").unwrap_err();
    assert_eq!(error.to_string(), "TypeError: expected i64, not string \"two\", in 'y', in element 0");
}

#[test]
fn a_value_serves_only_its_own_living_interpreter() {
    let mut first = after(crate::CLOSURE);
    let set: Value = first.eval("edge.add((1, 2))\npath").unwrap();
    assert_eq!(format!("{set:?}"), "{(1, 2)}");
    assert_eq!(Interpreter::new().set("x", vec![&set]).unwrap_err().kind(), ErrorKind::Misuse);
    drop(first);
    assert_eq!(set.to::<Vec<(i64, i64)>>().unwrap_err().kind(), ErrorKind::Misuse);
    assert_eq!(format!("{set:?}"), "<set>");
}

#[test]
fn errors_tell_their_kind() {
    let mut alda = Interpreter::new();
    assert_eq!(alda.run("x = (").unwrap_err().kind(), ErrorKind::Compile);
    assert_eq!(Program::compile("p", "x = (").unwrap_err().kind(), ErrorKind::Compile);
    assert_eq!(alda.run("[][0]").unwrap_err().kind(), ErrorKind::Exception);
    assert_eq!(alda.run("exit(4)").unwrap_err().kind(), ErrorKind::Exit(4));
    assert_eq!(alda.run_file("no/such/file").unwrap_err().kind(), ErrorKind::Unreadable);
}

#[test]
fn a_compiled_program_means_what_its_text_would() {
    let program = Program::compile("p", "result = infer(path, rules=closure)").unwrap();
    let mut alda = Interpreter::new();
    alda.run("def infer(a, rules): return a + rules\npath, closure = 1, 2").unwrap();
    alda.run_program(&program).unwrap();
    assert_eq!(alda.get::<i64>("result").unwrap(), 3);
}

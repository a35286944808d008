//! What the runtime is told about handlers and waiting.

use alda_compiler::bytecode::{Code, Constant, Op, Pattern};
use alda_compiler::{NO_GLOBALS, compile};

fn names(code: &Code, wanted: fn(&Op) -> Option<u32>) -> Vec<&str> {
    code.ops.iter().filter_map(wanted).map(|name| &*code.names[name as usize]).collect()
}

fn builtins(text: &str) -> String {
    let program = compile(text, NO_GLOBALS).unwrap();
    names(&program.main, |op| if let Op::LoadBuiltin { name, .. } = *op { Some(name) } else { None })
        .join(" ")
}

#[test]
fn a_handler_has_a_pattern_inputs_and_labels() {
    let text = "class P(process):\n def receive(from_=p, msg=('a', n, =k, self, p), at=(x, 'y')): pass";
    let program = compile(text, NO_GLOBALS).unwrap();
    let [handler] = &program.main.classes[0].handlers[..] else { panic!() };
    let (tag, [n, p]) = (Pattern::Constant(Constant::Str("a".into())), [0, 1].map(Pattern::Variable));
    let message = Pattern::Tuple(vec![tag, n, Pattern::Input(0), Pattern::Input(1), p.clone()]);
    assert_eq!(handler.pattern, Pattern::Tuple(vec![message, p, Pattern::Wildcard]));
    assert_eq!(handler.labels, Some(vec!["x".into(), "y".into()]));
    let methods = &program.main.functions[0].functions;
    assert_eq!(methods.iter().map(|it| it.signature.positional).collect::<Vec<_>>(), [3, 1]);
}

#[test]
fn receive_is_a_handler_a_method_or_both() {
    let kinds = |class: &str, method: &str| {
        let program =
            compile(&format!("n = 1\nclass C({class}):\n def receive{method}"), NO_GLOBALS).unwrap();
        let is_method = program.main.functions[0].constants.contains(&Constant::Str("receive".into()));
        (program.main.classes[0].handlers.len() == 1, is_method)
    };
    assert_eq!(kinds("process", "(msg=n): pass"), (true, false));
    assert_eq!(kinds("process", "(parcel): pass"), (false, true));
    assert_eq!(kinds("", "(msg=('a', x)): pass"), (true, false));
    assert_eq!(kinds("Base", "(self, msg=None): print(msg)"), (false, true));
    assert_eq!(kinds("Base", "(msg=('a', n)): print(n)"), (true, true));
    assert_eq!(kinds("Base", "(msg=('a', n)): msg = n; print(msg)"), (true, true));
}

#[test]
fn histories_and_self_are_special_only_where_nothing_binds_them() {
    assert_eq!(builtins("{p: received(_, from_=p)}, sent('a', 1), self"), "<received> <sent> <self>");
    assert_eq!(builtins("some received(x), sent(x, to=p) | p"), "<received> <sent>");
    assert_eq!(builtins("{p: sent(p)}, sent(1), self\ndef sent(x): pass\nself = 1"), "");
    assert_eq!(builtins("infer(sent(1, _), rules=r)"), "");
}

#[test]
fn branches_share_one_wait_and_its_label() {
    let text = "-- here\nif await(a): pass\nelif await b > 1: pass\nelif timeout(timeout): pass\nawait(c, 2)";
    let code = compile(text, NO_GLOBALS).unwrap().main;
    let labels = code.ops.iter().filter_map(|op| match op {
        Op::Await { label, .. } | Op::YieldPoint { label } => {
            Some(&code.constants[usize::from(label.index())])
        }
        _ => None,
    });
    let here = Constant::Str("here".into());
    assert_eq!(labels.collect::<Vec<_>>(), [&here, &here, &Constant::None]);
}

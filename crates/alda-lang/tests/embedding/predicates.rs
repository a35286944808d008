//! Predicates that the host updates and watches.

use std::collections::BTreeSet;
use std::sync::mpsc;

use alda::Predicate;

use crate::{CLOSURE, after, assert_raises};

#[test]
fn updates_report_whether_they_changed_anything() -> alda::Result<()> {
    let alda = after(CLOSURE);
    let (edge, path) = (alda.predicate("edge")?, alda.predicate("path")?);
    assert!(edge.insert((1, 2))? && !edge.insert((1, 2))? && edge.insert((2, 3))?);
    assert_eq!((edge.len()?, path.len()?), (2, 3));
    assert!(edge.remove((1, 2))? && !edge.remove((1, 2))? && !path.contains((1, 3))?);
    edge.clear()?;
    assert!(path.is_empty()?);
    Ok(())
}

#[test]
fn a_handle_follows_its_variable() -> alda::Result<()> {
    let mut alda = after(CLOSURE);
    let (edge, path) = (alda.predicate("edge")?, alda.predicate("path")?);
    alda.run("edge = {(7, 8)}")?;
    edge.insert((8, 9))?;
    assert!(path.contains((7, 9))?);
    alda.run("rules closure:\n    path(y, x) if edge(x, y)")?;
    assert_eq!(path.to::<BTreeSet<_>>()?, BTreeSet::from([(8, 7), (9, 8)]));
    assert!(path.contains((8, 7))?);
    alda.run("edge = None")?;
    assert_raises(path.contains((8, 7)), "TypeError");
    Ok(())
}

#[test]
fn misuse_is_refused() {
    let mut alda = after(CLOSURE);
    assert_raises(alda.predicate("path").unwrap().insert((1, 2)), "RuleError");
    assert_raises(alda.predicate("path").unwrap().clear(), "RuleError");
    assert_raises(alda.set("path", BTreeSet::from([1])), "RuleError");
    assert_raises(alda.predicate("egde"), "NameError");
    assert_raises(alda.predicate("print"), "TypeError");
}

#[test]
fn a_watcher_hears_net_changes_until_it_is_cancelled() -> alda::Result<()> {
    let (mut alda, (sender, heard)) = (after(CLOSURE), mpsc::channel());
    let edge = alda.predicate("edge")?;
    let watcher = alda.predicate("path")?.watch(move |added: Vec<(i64, i64)>, removed| {
        sender.send((added.len(), removed.len())).unwrap();
    })?;
    edge.extend([(1, 2), (2, 3)])?;
    alda.run("edge.remove((2, 3))")?;
    alda.transaction(|| edge.remove((1, 2)).and(edge.insert((1, 2))).and(edge.insert((5, 6))))?;
    watcher.cancel()?;
    edge.clear()?;
    assert_eq!(heard.try_iter().collect::<Vec<_>>(), [(3, 0), (0, 2), (1, 0)]);
    Ok(())
}

#[test]
fn the_fields_of_an_object_are_predicates() -> alda::Result<()> {
    let mut alda = after(
        "
class Graph:
    def setup(): self.edge := {}
    rules ends:
        self.source(x) if self.edge(x, _)
graph = Graph()",
    );
    let (edge, source): (Predicate, Predicate) = alda.eval("graph.edge, graph.source")?;
    edge.insert(("a", "b"))?;
    assert!(source.contains("a")?);
    Ok(())
}

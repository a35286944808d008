//! Collects cycles by trial deletion.
//!
//! An object whose count is higher than the references that other objects hold to it is referred to from
//! outside the heap: by a running frame or by Rust code. What cannot be reached from such an object is garbage,
//! and emptying it lets counting do the rest. So no roots need registering.

use std::ptr::NonNull;

use super::Tracer;
use super::header::{HEAP, Handle, Header, UNTRACKED};

/// A table of values that objects refer to by number. Collecting with it treats those numbers as references.
pub trait IdTable {
    /// Reports all the table's values.
    fn trace_all(&self, tracer: &mut Tracer<'_>);
    /// Notes that `id` is in use, and reports its value the first time.
    fn mark(&self, id: u32, tracer: &mut Tracer<'_>);
    /// Forgets the values that were not marked.
    fn sweep(&self);
}

/// How many objects on this thread could be part of a cycle.
pub fn tracked_objects() -> usize {
    HEAP.with(|heap| heap.tracked.borrow().len())
}

/// Frees this thread's unreachable cycles, and with `ids` also the entries that no live object uses. Gives
/// the number of references followed, which is a measure of the work.
pub fn collect_cycles(ids: Option<&dyn IdTable>) -> usize {
    let mut graph = Graph::of_tracked_objects();
    let tracked = graph.objects.len();
    let work = graph.count_inner_references(ids);
    let live = graph.mark_live(ids);

    for object in &graph.objects[tracked..] {
        header(*object).slot.set(UNTRACKED);
    }
    let dead = graph.objects[..tracked].iter().zip(live).filter(|(_, live)| !live);
    // SAFETY: nothing has been freed since the graph was made.
    let garbage: Vec<Handle> = dead.map(|(object, _)| unsafe { Handle::retain(*object) }).collect();
    garbage.iter().for_each(Handle::clear);
    if let Some(table) = ids {
        table.sweep();
    }
    drop(garbage);
    HEAP.with(|heap| heap.shrink());
    work
}

/// The objects that can be part of a cycle, each numbered by its `slot`. Tracing frees nothing, so they all
/// stay alive for as long as it is in use.
struct Graph {
    objects: Vec<NonNull<Header>>,
    inner_references: Vec<u32>,
}

impl Graph {
    fn of_tracked_objects() -> Self {
        let objects =
            HEAP.with(|heap| heap.tracked.borrow().iter().map(|entry| entry.object).collect::<Vec<_>>());
        Self { inner_references: vec![0; objects.len()], objects }
    }

    /// Also numbers the immutable objects that it meets.
    fn count_inner_references(&mut self, ids: Option<&dyn IdTable>) -> usize {
        if let Some(table) = ids {
            table.trace_all(&mut Tracer {
                visit: &mut |child| self.count_reference(child),
                ids: None,
                buffers: None,
            });
        }
        let mut next = 0;
        while let Some(&object) = self.objects.get(next) {
            trace(
                object,
                &mut Tracer { visit: &mut |child| self.count_reference(child), ids: None, buffers: None },
            );
            next += 1;
        }
        self.inner_references.iter().map(|&count| 1 + count as usize).sum()
    }

    fn count_reference(&mut self, child: &Handle) {
        let slot = &child.header().slot;
        if slot.get() == UNTRACKED {
            slot.set(self.objects.len() as u32);
            self.objects.push(child.pointer());
            self.inner_references.push(0);
        }
        self.inner_references[slot.get() as usize] += 1;
    }

    fn mark_live(&self, ids: Option<&dyn IdTable>) -> Vec<bool> {
        let counts = self.objects.iter().zip(&self.inner_references);
        let mut live: Vec<bool> =
            counts.map(|(&object, &inner)| header(object).count.get() > inner).collect();
        let mut pending: Vec<usize> = (0..live.len()).filter(|&slot| live[slot]).collect();
        while let Some(slot) = pending.pop() {
            let mut visit = |child: &Handle| {
                let slot = child.header().slot.get() as usize;
                if let Some(mark @ false) = live.get_mut(slot) {
                    *mark = true;
                    pending.push(slot);
                }
            };
            trace(self.objects[slot], &mut Tracer { visit: &mut visit, ids, buffers: None });
        }
        live
    }
}

fn header<'graph>(object: NonNull<Header>) -> &'graph Header {
    // SAFETY: only called on the objects of a `Graph`.
    unsafe { object.as_ref() }
}

fn trace(object: NonNull<Header>, tracer: &mut Tracer<'_>) {
    // SAFETY: only called on the objects of a `Graph`, with their own operations.
    unsafe { (header(object).operations.trace)(object, tracer) }
}

//! The steps that need the host: calls, whose bindings wait until a batch is full, and aggregates.

use super::machine::{Machine, Outcome};
use super::sinks::{RowSink, Sink};
use crate::host::Halt;
use crate::plan::{AggregateOp, CallOp, Op};
use crate::store::{Row, Trie, View};
use crate::{Batch, Id, Summary};

const BATCH_ROWS: usize = 256;

/// The bindings that wait at one call.
#[derive(Default)]
pub(super) struct Stage<'a> {
    batch: Batch,
    registers: Vec<Id>,
    slots: Vec<View<'a>>,
}

impl<S: Sink> Machine<'_, S> {
    #[inline(never)]
    pub(super) fn enqueue(&mut self, at: usize, call: &CallOp) -> Outcome {
        if self.stages.is_empty() {
            self.stages.resize_with(self.plan.ops.len(), Stage::default);
        }
        let stage = &mut self.stages[at];
        stage.batch.inputs.extend(call.inputs.iter().map(|&input| self.registers[input]));
        stage.batch.len += 1;
        stage.registers.extend_from_slice(&self.registers);
        stage.slots.extend(call.live.iter().map(|&slot| self.slots[slot]));
        if stage.batch.len == BATCH_ROWS {
            let interrupted = (self.registers.clone(), self.slots.clone());
            self.flush(at, call)?;
            (self.registers, self.slots) = interrupted;
        }
        Ok(false)
    }

    /// Runs the batches that are not full.
    #[inline]
    pub(super) fn flush_stages(&mut self) -> Result<(), Halt> {
        for at in 0..self.stages.len() {
            if let Op::Call(call) = &self.plan.ops[at]
                && !self.stages[at].batch.is_empty()
            {
                self.flush(at, call)?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn flush(&mut self, at: usize, call: &CallOp) -> Result<(), Halt> {
        let mut stage = std::mem::take(&mut self.stages[at]);
        stage.batch.input_width = call.inputs.len();
        self.link.call(call.function, &mut stage.batch)?;
        let width = self.registers.len();
        let mut seen = Trie::new(call.outputs.len() + 1);
        for result in stage.batch.outputs.chunks_exact(call.outputs.len() + 1) {
            self.spend(1)?;
            let (row, outputs) = (result[0] as usize, &result[1..]);
            if call.distinct {
                let canonical = outputs.iter().map(|&id| self.site.context.aliases().canonical(id));
                if !seen.insert(&std::iter::once(result[0]).chain(canonical).collect::<Row>()) {
                    continue;
                }
            }
            self.registers.copy_from_slice(&stage.registers[row * width..][..width]);
            call.outputs.iter().zip(outputs).for_each(|(&register, &id)| self.registers[register] = id);
            let saved = &stage.slots[row * call.live.len()..];
            call.live.iter().zip(saved).for_each(|(&slot, &view)| self.slots[slot] = view);
            self.step(at + 1)?;
        }
        stage.batch.len = 0;
        stage.batch.inputs.clear();
        stage.batch.outputs.clear();
        stage.registers.clear();
        stage.slots.clear();
        self.stages[at] = stage;
        Ok(())
    }

    #[inline(never)]
    pub(super) fn aggregate(&mut self, at: usize, aggregate: &AggregateOp) -> Outcome {
        let mut matches = RowSink::unlimited();
        {
            let mut inner = Machine::new(&aggregate.inner, self.site, self.link, &mut matches);
            inner
                .registers
                .iter_mut()
                .zip(&aggregate.inputs)
                .for_each(|(id, &input)| *id = self.registers[input]);
            inner.run()?;
        }
        self.registers[aggregate.result] = match aggregate.function {
            Summary::Count => self.link.count(matches.rows)?,
            Summary::Sum => self.link.sum(&matches.ids)?,
            Summary::Extreme(extreme) => {
                let Some((&(mut best), others)) = matches.ids.split_first() else { return Ok(false) };
                for &id in others {
                    if id != best && extreme.prefers(self.link.compare(id, best)?) {
                        best = id;
                    }
                }
                best
            }
        };
        self.step(at + 1)
    }
}

//! Finds the registers that are needed from each instruction on.

use super::{Check, Code, Instruction, Label, Pattern, Register, Waiting};

/// The most live registers, summed over all instructions. It grows with the square of a clause's size.
const MAX_LIVE_REGISTERS: usize = 1 << 24;

/// What one instruction does with registers and control.
#[derive(Default)]
struct Effect {
    reads: Vec<Register>,
    writes: Vec<Register>,
    falls_through: bool,
    /// A jump, which is taken before any write.
    otherwise: Option<Label>,
}

impl Effect {
    fn patterns<'a>(&mut self, patterns: impl IntoIterator<Item = &'a Pattern>) {
        for pattern in patterns {
            pattern.each_variable(&mut |register, is_new| {
                if is_new { &mut self.writes } else { &mut self.reads }.push(register);
            });
        }
        self.writes.sort_unstable();
        self.reads.retain(|register| self.writes.binary_search(register).is_err());
    }

    fn goal(&mut self, goal: &Waiting) {
        match goal {
            Waiting::Test(computation) => self.reads.extend(&computation.inputs),
            Waiting::Compute { computation, target, is_new } => {
                self.reads.extend(&computation.inputs);
                if *is_new { &mut self.writes } else { &mut self.reads }.push(*target);
            }
            Waiting::Differ(left, right) => self.reads.extend([left, right]),
            Waiting::Not { inputs, .. } => self.reads.extend(inputs),
        }
    }

    fn check(&mut self, check: &Check) {
        match check {
            Check::Test(computation) => self.reads.extend(&computation.inputs),
            Check::Compute(computation, target) => {
                self.reads.extend(&computation.inputs);
                self.writes.push(*target);
            }
            Check::Identical(left, right) | Check::Same(left, right) | Check::Apart(left, right) => {
                self.reads.extend([left, right])
            }
            Check::Bound(register, _) | Check::Ground(register, _) => self.reads.push(*register),
        }
    }

    fn of(code: &mut Code, label: Label) -> Self {
        use Instruction::*;
        let otherwise = code.instructions[label].otherwise().copied();
        let instruction = &code.instructions[label];
        let falls_through = !matches!(
            instruction,
            Fail | Proceed
                | Jump(_)
                | Refute
                | Member
                | Answer(_)
                | Call { is_last: true, .. }
                | Try { .. }
                | Switch { .. }
                | Select { .. }
                | PostAll { .. }
        );
        let mut effect = Self { falls_through, otherwise, ..Self::default() };
        match instruction {
            Fail | Proceed | Jump(_) | Refute | Guard { .. } | Commit | Audit => {}
            // The instructions that it stands for read the same, and write only what they alone read.
            Decide { .. } => {}
            Head(patterns) => {
                effect.patterns(patterns);
                effect.reads.extend(0..patterns.len());
            }
            Unify(built, matched) => effect.patterns([built, matched]),
            Call { arguments, .. } => effect.patterns(arguments),
            Goal { goal, later } => {
                effect.goal(goal);
                effect.reads.extend((*later == label).then_some(code.ticket));
            }
            Try { arity, .. } => effect.reads.extend(0..*arity as usize),
            Switch { arity, .. } | Delay { arity, .. } | Assume { arity, .. } | Select { arity, .. } => {
                effect.reads.extend(0..*arity);
            }
            Member => effect.reads.extend(0..2),
            PostAll { .. } => effect.reads.push(0),
            Activate { constraint, active } => {
                effect.reads.extend(0..code.constraints[*constraint].arity);
                effect.writes.push(*active);
            }
            Match { active, arguments, .. } => {
                effect.patterns(arguments);
                effect.reads.push(*active);
            }
            Open { key, cursor, .. } => {
                effect.patterns(key.iter().flat_map(|(_, parts)| parts));
                effect.writes.push(*cursor);
            }
            Next { partner, .. } => {
                effect.patterns(&partner.arguments);
                effect.reads.extend(partner.others.iter().chain([&partner.cursor]));
                effect.writes.push(partner.found);
            }
            Check { check, .. } => effect.check(check),
            Fire { firing, .. } => {
                let heads = firing.history.iter().flat_map(|(_, heads)| heads);
                effect.reads.extend(heads.chain(&firing.removed).chain(&firing.stored));
            }
            Alive { constraint: register, .. } | Store(register) => effect.reads.push(*register),
            Answer(registers) => effect.reads.extend(registers),
        }
        effect.writes.sort_unstable();
        effect
    }
}

/// Fails with an instruction at which the lists grew past their limit.
pub(super) fn analyse(code: &mut Code) -> Result<(), Label> {
    let effects: Vec<_> = (0..code.instructions.len()).map(|label| Effect::of(code, label)).collect();
    let mut live = vec![Box::<[Register]>::default(); effects.len()];
    let mut total = 0;
    let has_loops = !code.constraints.is_empty();
    loop {
        let mut has_changed = false;
        for (label, effect) in effects.iter().enumerate().rev() {
            let mut needed = effect.reads.clone();
            if effect.falls_through {
                needed.extend(live[label + 1].iter().filter(|it| effect.writes.binary_search(it).is_err()));
            }
            needed.extend(effect.otherwise.iter().flat_map(|&otherwise| &live[otherwise]));
            needed.sort();
            needed.dedup();
            has_changed |= needed.len() != live[label].len();
            total += needed.len() - live[label].len();
            if total > MAX_LIVE_REGISTERS {
                return Err(label);
            }
            live[label] = needed.into();
        }
        if !(has_changed && has_loops) {
            break;
        }
    }
    code.live = live;
    Ok(())
}

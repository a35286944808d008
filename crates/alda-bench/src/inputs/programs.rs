//! Facts that are shaped like those of real programs and databases.

use super::Input;

impl Input {
    /// Statements that mostly stay within a block of variables the size of a function.
    pub fn points_to(&mut self) {
        const BLOCK: usize = 60;
        let variables = self.scaled(60_000);
        let kinds = [
            ("address_of", 20_000, 0.0),
            ("assign", 45_000, 0.028),
            ("load", 12_000, 0.0),
            ("store", 8000, 0.0),
        ];
        for (predicate, count, escapes) in kinds {
            for _ in 0..self.scaled(count) {
                let from = self.below(variables);
                let to = if self.chance(escapes) {
                    self.below(variables)
                } else {
                    from - from % BLOCK + self.below(BLOCK)
                };
                self.row(predicate, &[&from, &to]);
            }
        }
    }

    /// One long function with short branches and loops. Most variables live briefly, and a few for long.
    pub fn liveness(&mut self) {
        let points = self.scaled(45_000);
        let name = |point: usize| format!("bb{}[{}]", point.min(points) / 8, point.min(points) % 8);
        for point in 0..points {
            let jump =
                if self.chance(0.2) { point.saturating_sub(self.below(40)) } else { point + self.below(40) };
            self.row("cfg_edge", &[&name(point), &name(point + 1)]);
            if self.chance(0.08) {
                self.row("cfg_edge", &[&name(point), &name(jump)]);
            }
        }
        for variable in 0..self.scaled(6000) {
            let (start, longest) = (self.below(points), if self.chance(0.02) { 4000 } else { 40 });
            let (variable, end) = (format!("_{variable}"), start + 1 + self.below(longest));
            self.row("var_used_at", &[&variable, &name(end)]);
            self.row("path_assigned_at_base", &[&variable, &name(start)]);
            // Wider than any jump, so that few paths go round.
            for offset in (0..40).filter(|offset| offset % 8 == 0 || longest > 40) {
                self.row("var_defined_at", &[&variable, &name(start.saturating_sub(offset))]);
                self.row("path_moved_at_base", &[&variable, &name(end + offset)]);
            }
        }
    }

    /// The syntax tree of a package, of which the class definitions are a small part.
    pub fn classes(&mut self) {
        let (classes, mut nodes) = (self.scaled(1800), 0..);
        let mut node = || nodes.next().unwrap_or_default();
        for class in 0..classes {
            let bases = node();
            self.row("ClassDef", &[&node(), &format!("Class{class}"), &bases, &node(), &node(), &node()]);
            for position in 0..[0, 1, 1, 1, 1, 2][self.below(6)] {
                let (base, is_outside) = (node(), class == 0 || self.chance(0.3));
                let name = if is_outside {
                    format!("Outside{}", self.below(200))
                } else {
                    format!("Class{}", self.below(class))
                };
                self.row("Member", &[&bases, &base, &position]);
                self.row("Name", &[&base, &name, &"Load"]);
            }
        }
        for _ in 0..self.scaled(80_000) {
            let list = node();
            for position in 0..1 + self.below(4) {
                let (item, name) = (node(), format!("name{}", self.below(6000)));
                self.row("Member", &[&list, &item, &position]);
                if self.chance(0.6) {
                    self.row("Name", &[&item, &name, &"Load"]);
                }
            }
        }
    }

    pub fn bibliography(&mut self) {
        let authors = self.scaled(300_000);
        for paper in 0..self.scaled(400_000) {
            let mut attributes = vec![
                ("title", format!("On problem {:x} and its variants", self.below(1 << 40))),
                ("year", format!("y{}", 1970 + self.below(40))),
                ("pages", format!("p{}-{}", self.below(900), self.below(30))),
            ];
            attributes
                .extend((0..=self.below(5)).map(|_| ("author", format!("Author {}", self.below(authors)))));
            attributes.extend(self.chance(0.02).then(|| ("month", format!("m{}", self.below(12)))));
            let key = format!("conf/c{}/p{paper}", paper % 977);
            attributes.iter().for_each(|(attribute, value)| self.row("att", &[&key, attribute, value]));
        }
    }

    /// The users, roles and mix of operations of the paper's benchmark. The program fixes their number.
    pub fn rbac(&mut self) {
        let (users, roles) = (5000, 500);
        for _ in 0..5500 {
            let (user, role) = (self.below(users), self.below(roles));
            self.row("UR", &[&user, &role]);
        }
        let inheritance = |input: &mut Self| {
            let junior = 1 + input.below(roles - 1);
            (input.below(junior), junior as i64)
        };
        for _ in 0..550 {
            let (senior, junior) = inheritance(self);
            self.row("RH", &[&senior, &junior]);
        }
        let mut operations = Vec::new();
        operations.extend((0..500).map(|_| ("AuthorizedUsers", (self.below(roles), -1))));
        for name in ["AssignUser", "DeassignUser"] {
            operations.extend((0..55).map(|_| (name, (self.below(users), self.below(roles) as i64))));
        }
        for name in ["AddInheritance", "DeleteInheritance"] {
            operations.extend((0..5).map(|_| (name, inheritance(self))));
        }
        operations
            .extend((0..50).flat_map(|at| [("AddUser", (users + at, -1)), ("DeleteUser", (97 * at, -1))]));
        operations
            .extend((0..5).flat_map(|at| [("AddRole", (roles + at, -1)), ("DeleteRole", (97 * at, -1))]));
        self.rng.shuffle(&mut operations);
        for (step, (name, (a, b))) in operations.iter().enumerate() {
            self.row("operations", &[&step, name, a, b]);
        }
    }
}

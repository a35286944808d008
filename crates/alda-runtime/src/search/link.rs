//! Finds what the names in a program stand for at a call of `solve`, and keeps the code that was compiled for that.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use alda_compiler::bytecode::SolveDef;
use alda_datalog::Relation;
use alda_search::program::{Constant, Name};
use alda_search::{Code, Environment, Invalid, Role, Word};
use hashbrown::HashMap;

use super::atoms::key;
use super::relations::{Functions, Relations};
use crate::error::{Error, Result, raise};
use crate::heap::{Gc, Links, Trace, Tracer, note_buffer};
use crate::types::set::{Set, Shape, sorted};
use crate::value::{Str, Value};
use crate::vm::{Vm, grow_stack};

/// How many calls of `solve` a program keeps compiled.
const CACHED_QUERIES: usize = 16;

/// A program compiled for one call of `solve`.
pub struct Linked {
    def: Arc<SolveDef>,
    pub code: Rc<Code>,
    pub constants: Rc<[Value]>,
    /// The names that the program leaves open.
    pub open: Vec<Open>,
    /// The keywords that the call had, each with its number of arguments if it names a constraint.
    pub keywords: Vec<(Str, Option<usize>)>,
}

pub struct Open {
    pub name: Name,
    pub arity: usize,
    may_be_constraint: bool,
    role: Role,
}

#[derive(Default)]
pub struct Cache(RefCell<Vec<Rc<Linked>>>);

impl Cache {
    pub fn bytes(&self) -> usize {
        self.0.try_borrow().map_or(0, |all| all.iter().map(|linked| linked.code.bytes()).sum())
    }
}

/// What an open name stands for in one search.
pub enum External {
    /// A set as it was at the call.
    Rows(Relation),
    Function(Value),
    Constraint,
    /// No variable, or one of the wrong type. That is an error only if the name is called.
    Unusable(Option<Value>),
}

impl External {
    fn role(&self, number: usize) -> Role {
        match self {
            Self::Rows(_) | Self::Unusable(_) => Role::Set(number),
            Self::Function(_) => Role::Test(number),
            Self::Constraint => Role::Constraint,
        }
    }
}

impl Trace for External {
    const LINKS: Links = Links::Fixed;

    fn trace(&self, tracer: &mut Tracer<'_>) {
        match self {
            Self::Rows(rows) => {
                tracer.relation_buffer(rows);
                tracer.ids(|visit| rows.visit_ids(visit));
            }
            Self::Function(value) | Self::Unusable(Some(value)) => value.trace(tracer),
            Self::Constraint | Self::Unusable(None) => {}
        }
    }
}

/// A call of `solve`. Until its externals are in a traced object, ids must be held.
pub struct Call<'a> {
    pub vm: &'a Vm,
    pub relations: &'a Relations,
    pub def: &'a Arc<SolveDef>,
    pub functions: &'a Functions,
    /// The keywords other than options.
    pub keywords: &'a [(Str, Value)],
}

pub enum LinkError {
    Invalid(Invalid),
    Raised(Error),
}

impl Call<'_> {
    pub fn link(&self) -> Result<(Rc<Linked>, Vec<External>), LinkError> {
        let cache = &self.relations.cache.0;
        let has_same_keywords =
            |it: &Linked| it.keywords.iter().map(|it| &it.0).eq(self.keywords.iter().map(|it| &it.0));
        let cached = cache
            .borrow()
            .iter()
            .rfind(|it| Arc::ptr_eq(&it.def, self.def) && has_same_keywords(it))
            .cloned();
        let mut externals = Vec::new();
        if let Some(linked) = cached {
            let found = linked.open.iter().map(|it| self.external(&it.name, it.arity, it.may_be_constraint));
            externals = found.collect::<Result<_>>().map_err(LinkError::Raised)?;
            if linked
                .open
                .iter()
                .enumerate()
                .all(|(number, open)| open.role == externals[number].role(number))
            {
                return Ok((linked, externals));
            }
        }

        let (open, constants, ids, keywords) = Default::default();
        let mut linker = Linker { call: self, externals, open, constants, ids, keywords, error: None };
        let code = grow_stack(|| Code::new(&self.relations.program, &self.def.query, &mut linker));
        let Linker { externals, open, constants, keywords, error, .. } = linker;
        error.map_or(Ok(()), |error| Err(LinkError::Raised(error)))?;
        let code = Rc::new(code.map_err(LinkError::Invalid)?);
        note_buffer(code.bytes());
        self.vm.tick(code.bytes() / 256).map_err(LinkError::Raised)?;
        let linked =
            Rc::new(Linked { def: self.def.clone(), code, constants: constants.into(), open, keywords });
        let mut cache = cache.borrow_mut();
        if cache.len() == CACHED_QUERIES {
            cache.remove(0);
        }
        cache.push(linked.clone());
        Ok((linked, externals))
    }

    fn external(&self, name: &str, arity: usize, may_be_constraint: bool) -> Result<External> {
        let vm = self.vm;
        let set = match self.keywords.iter().find(|(keyword, _)| **keyword == *name) {
            Some(_) if may_be_constraint => return Ok(External::Constraint),
            Some((_, value)) => match value.coerce_to_set() {
                Some(set) => set.clone(),
                None if vm.is_iterable(value) => Gc::new(Set::from_iterable(vm, value)?),
                None if vm.is_callable(value) => return Ok(External::Function(value.clone())),
                None => {
                    raise!(TypeError, "the predicate '{name}' needs an iterable, not {}", value.type_name())
                }
            },
            None => {
                let value = self.relations.read(vm, name).transpose();
                let value = value
                    .or_else(|| self.functions.read(vm, &self.def.readers, name).transpose())
                    .transpose()?;
                match value.as_ref().and_then(Value::coerce_to_set) {
                    Some(set) => set.clone(),
                    None => {
                        return Ok(match value {
                            Some(value) if vm.is_callable(&value) => External::Function(value),
                            _ if may_be_constraint => External::Constraint,
                            value => External::Unusable(value),
                        });
                    }
                }
            }
        };
        set.refresh(vm)?;
        let shape = Shape::of_arity(arity);
        let (rows, is_all) = set.rows(vm, shape)?;
        if !is_all {
            let misfit = sorted(vm, &set)?.into_iter().find(|element| shape.columns(element).is_none());
            raise!(
                RuleError,
                "'{name}' has {arity} arguments, but its set holds {}",
                vm.repr(&misfit.into())?
            );
        }
        Ok(External::Rows(rows))
    }
}

struct Linker<'a> {
    call: &'a Call<'a>,
    /// Those that were found for cached code which then did not fit come first, and are not looked for again.
    externals: Vec<External>,
    open: Vec<Open>,
    constants: Vec<Value>,
    /// The atoms of texts, so that equal ones compare without a call.
    ids: HashMap<Box<str>, Word, std::hash::BuildHasherDefault<ahash::AHasher>>,
    keywords: Vec<(Str, Option<usize>)>,
    error: Option<Error>,
}

impl Environment for Linker<'_> {
    fn role(&mut self, name: &Name, arity: usize, may_be_constraint: bool) -> Option<Role> {
        let number = self.open.len();
        if number == self.externals.len() {
            let external = self.call.external(name, arity, may_be_constraint);
            self.externals.push(external.map_err(|error| self.error = Some(error)).ok()?);
        }
        let role = self.externals[number].role(number);
        self.open.push(Open { name: name.clone(), arity, may_be_constraint, role });
        Some(role)
    }

    fn atom(&mut self, constant: &Constant) -> Word {
        if let Constant::Str(text) = constant
            && let Some(&atom) = self.ids.get(text)
        {
            return atom;
        }
        let value = Value::from(constant);
        let key = key(self.call.vm, &value).map_err(|error| self.error = Some(error)).unwrap_or_default();
        let atom = Word::atom(self.constants.len(), key);
        self.constants.push(value);
        if let Constant::Str(text) = constant {
            self.ids.insert(text.clone(), atom);
        }
        atom
    }

    fn posted(&mut self, arity: &dyn Fn(&str) -> Option<usize>) -> Vec<Name> {
        self.keywords = self.call.keywords.iter().map(|(name, _)| (name.clone(), arity(name))).collect();
        self.keywords
            .iter()
            .filter(|(_, arity)| arity.is_some())
            .map(|(name, _)| name.as_str().into())
            .collect()
    }
}

impl From<&Constant> for Value {
    fn from(constant: &Constant) -> Self {
        match constant {
            Constant::None => Self::None,
            Constant::Ellipsis => Self::Ellipsis,
            Constant::Bool(truth) => (*truth).into(),
            Constant::Int(number) => Self::Int(*number),
            Constant::BigInt(number) => number.clone().into(),
            Constant::Float(number) => (*number).into(),
            Constant::Str(text) => (&**text).into(),
            Constant::Bytes(bytes) => Self::bytes(bytes),
        }
    }
}

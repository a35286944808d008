//! Turns what is done to a remote process into an order, and carries out the orders that arrive.

use super::frame::{Address, Frame, Order};
use crate::error::{Result, raise};
use crate::heap::Gc;
use crate::object::Class;
use crate::process::copy::Snapshot;
use crate::process::id::ProcessId;
use crate::process::post::{Envelope, Signal};
use crate::process::state::Traits;
use crate::process::trace::Fate;
use crate::value::Value;
use crate::vm::Vm;

impl Vm {
    pub(in crate::process) fn create_remotely(
        &self,
        id: &ProcessId,
        class: &Gc<Class>,
        parent: &ProcessId,
        traits: Traits,
    ) -> Result<()> {
        self.give_order(
            id,
            Order::Create { class: self.name_of_class(class)?, parent: parent.into(), traits },
        )
    }

    pub(in crate::process) fn set_up_remotely(&self, id: &ProcessId, args: &Snapshot) -> Result<()> {
        self.give_order(id, Order::SetUp(self.pack(&args.value)?))
    }

    pub(in crate::process) fn signal_remotely(&self, id: &ProcessId, signal: &Signal) -> Result<()> {
        let order = match signal {
            Signal::Message(Envelope { message, sender, clock, .. }) => Order::Message {
                sender: sender.expect_native::<ProcessId>()?.into(),
                clock: *clock,
                message: self.pack(&message.value)?,
            },
            Signal::Start => Order::Start,
            Signal::End => Order::End,
            Signal::Kill => Order::Kill,
            Signal::Alarm => return Ok(()),
        };
        self.give_order(id, order).and_then(|()| self.draw(signal, id, Fate::Arrived))
    }

    fn give_order(&self, id: &ProcessId, order: Order) -> Result<()> {
        if self.is_node() {
            self.tell_program(&Frame::To(id.into(), order))
        } else {
            self.tell_node(id.into(), order)
        }
    }

    /// Carries out an order for a process, or in a program passes it on. If it fails, that process has.
    pub(super) fn obey(&self, to: Address, order: Order) -> Result<()> {
        let value = Value::from(to);
        let id = value.expect_native()?;
        let outcome = match self.is_hosted_here(id) {
            true => self.carry_out(&value, id, order),
            false if self.is_node() => Ok(()),
            false => self.tell_node(id.into(), order),
        };
        outcome.or_else(|error| self.process_failed(id, error))
    }

    fn carry_out(&self, value: &Value, id: &ProcessId, order: Order) -> Result<()> {
        match order {
            Order::Create { class, parent, traits } => {
                let (class, scheduler) = (self.class_named(&class)?, self.scheduler());
                if !self.is_process_class(&class) || class.is_builtin() {
                    raise!(TypeError, "the class '{}' does not extend process here", class.name());
                } else if id.serial == scheduler.main.id().serial
                    || scheduler.processes.borrow().contains_key(&id.serial)
                {
                    raise!(RuntimeError, "{id} exists already");
                }
                self.host_process(value.clone(), &class, parent.into(), traits)
            }
            Order::SetUp(args) => self.set_up(id, &Snapshot::of(self, &self.unpack_value(&args)?)?),
            Order::Start => self.start_process(id),
            Order::End => self.signal(id, Signal::End),
            Order::Kill => self.signal(id, Signal::Kill),
            Order::Message { sender, clock, message } => {
                let envelope = self.envelope(&self.unpack_value(&message)?, sender.into(), clock)?;
                self.signal(id, Signal::Message(envelope))
            }
        }
    }
}

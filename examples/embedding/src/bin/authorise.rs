//! An authorisation service on several threads, whose policy is an Alda file that can be reloaded.
//!
//! Run it with the policy's path, and give it one command a line:
//!
//! ```text
//! add member ann editor
//! add owner bob plan
//! may ann write plan
//! remove member ann editor
//! reload
//! ```
//!
//! The policy is compiled once. Each worker runs it in an interpreter of its own and hears of every update, so a
//! question is a lookup in a predicate that is already maintained, and takes no lock.

use std::collections::{BTreeMap, BTreeSet};
use std::error::Error;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Duration;
use std::{fs, io, thread};

use alda::{Interpreter, Predicate, Program};

const WORKERS: usize = 4;

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;
type Pair = (String, String);
/// The base predicates, which outlast any one policy.
type Facts = BTreeMap<String, BTreeSet<Pair>>;

/// A policy in force on one thread.
struct Engine {
    alda: Interpreter,
    may: Predicate,
}

impl Engine {
    fn start(policy: &Program, facts: &Facts) -> alda::Result<Self> {
        let limited = Interpreter::builder().max_steps(5_000_000).max_memory(256 << 20);
        let mut alda = limited.timeout(Duration::from_secs(30)).threads(1).build();
        for (name, rows) in facts {
            alda.set(name, rows)?;
        }
        alda.run_program(policy)?;
        let may = alda.predicate("may")?;
        // Rules run when they are first read, and a faulty one should fail now.
        may.len()?;
        Ok(Self { alda, may })
    }
}

enum Job {
    Load(Program, Facts),
    Update { predicate: String, row: Pair, is_added: bool },
    Ask([String; 3], Sender<Result<bool>>),
}

/// Serves jobs in order, so a question sees every update that was sent before it.
fn work(jobs: Receiver<Job>) {
    let mut engine = Err("no policy is loaded".to_owned());
    for job in jobs {
        match (job, &engine) {
            (Job::Load(policy, facts), _) => {
                engine = Engine::start(&policy, &facts).map_err(|it| it.to_string())
            }
            (Job::Update { predicate, row, is_added }, Ok(Engine { alda, .. })) => {
                let base = alda.predicate(&predicate);
                // A worker that has missed an update must not go on answering.
                if let Err(error) = base.and_then(|it| if is_added { it.insert(row) } else { it.remove(row) })
                {
                    engine = Err(error.to_string());
                }
            }
            (Job::Update { .. }, Err(_)) => {}
            (Job::Ask([user, action, document], reply), Ok(Engine { may, .. })) => {
                _ = reply.send(may.contains((user, action, document)).map_err(Into::into));
            }
            (Job::Ask(_, reply), Err(fault)) => _ = reply.send(Err(fault.as_str().into())),
        }
    }
}

/// Any number of threads may ask it at once.
struct Service {
    policy_file: PathBuf,
    facts: Facts,
    workers: Vec<Sender<Job>>,
    turn: AtomicUsize,
}

impl Service {
    fn start(policy_file: &Path) -> Result<Self> {
        let spawn = |_| {
            let (sender, jobs) = mpsc::channel();
            thread::spawn(|| work(jobs));
            sender
        };
        let service = Self {
            policy_file: policy_file.to_owned(),
            facts: ["member", "owner"].map(|name| (name.to_owned(), BTreeSet::new())).into(),
            workers: (0..WORKERS).map(spawn).collect(),
            turn: AtomicUsize::new(0),
        };
        service.reload().map(|()| service)
    }

    /// Tries the new policy here first, so that a faulty one leaves the old one in force.
    fn reload(&self) -> Result<()> {
        let name = self.policy_file.display().to_string();
        let text = fs::read_to_string(&self.policy_file).map_err(|error| format!("{name}: {error}"))?;
        let policy = Program::compile(&name, &text)?;
        Engine::start(&policy, &self.facts)?;
        self.tell_all(|| Job::Load(policy.clone(), self.facts.clone()))
    }

    fn update(&mut self, predicate: &str, row: Pair, is_added: bool) -> Result<()> {
        let rows = self.facts.get_mut(predicate).ok_or("the predicates are member and owner")?;
        _ = if is_added { rows.insert(row.clone()) } else { rows.remove(&row) };
        self.tell_all(|| Job::Update { predicate: predicate.to_owned(), row: row.clone(), is_added })
    }

    fn may(&self, question: [&str; 3]) -> Result<bool> {
        let (reply, answer) = mpsc::channel();
        let worker = &self.workers[self.turn.fetch_add(1, Ordering::Relaxed) % WORKERS];
        worker.send(Job::Ask(question.map(str::to_owned), reply))?;
        answer.recv()?
    }

    fn tell_all(&self, job: impl Fn() -> Job) -> Result<()> {
        Ok(self.workers.iter().try_for_each(|worker| worker.send(job()))?)
    }

    fn obey(&mut self, command: &str) -> Result<&'static str> {
        match command.split_whitespace().collect::<Vec<_>>()[..] {
            ["may", user, action, document] => {
                Ok(if self.may([user, action, document])? { "allow" } else { "deny" })
            }
            [verb @ ("add" | "remove"), predicate, first, second] => {
                self.update(predicate, (first.to_owned(), second.to_owned()), verb == "add").map(|()| "ok")
            }
            ["reload"] => self.reload().map(|()| "ok"),
            _ => Err("the commands are may, add, remove and reload".into()),
        }
    }
}

fn main() -> Result<()> {
    let policy_file = std::env::args_os().nth(1).ok_or("name the policy's file")?;
    let mut service = Service::start(policy_file.as_ref())?;
    for command in io::stdin().lines() {
        match service.obey(&command?) {
            Ok(answer) => println!("{answer}"),
            Err(error) => println!("error: {error}"),
        }
    }
    Ok(())
}

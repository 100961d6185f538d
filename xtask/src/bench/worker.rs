//! A library's long-lived process. It reads one JSON request a line, and answers each with one
//! line: `{"Ok": value}` or `{"Err": message}`.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, anyhow, bail};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::isolation;
use super::library::Threads;

/// What a worker can be asked. A *variant* is one of its ways to run the current row.
#[derive(Debug, Serialize)]
#[serde(tag = "request", rename_all = "snake_case")]
pub enum Request<'a> {
    /// Answer: the library's version.
    Version,
    /// For ndkit's worker: draw the row's inputs. Answer: where in `folder` it wrote them for the
    /// peers, if `share` is set.
    Draw {
        work: &'a Map<String, Value>,
        folder: &'a Path,
        share: bool,
    },
    /// Do all that is not to be timed. Answer: the variants' names; none if the row is beyond it.
    Prepare {
        family: &'a str,
        work: &'a Map<String, Value>,
        folder: &'a Path,
        inputs: &'a Value,
    },
    /// Answer: for each of `samples` batches of `calls` calls, the seconds that one call took.
    Time {
        variant: &'a str,
        calls: u32,
        samples: u32,
    },
    /// Answer: a description of the file that holds the result of the first call.
    Export { variant: &'a str },
    /// For a peer: fail unless two exported results agree.
    Compare {
        expected: &'a Value,
        actual: &'a Value,
        tolerance: Option<f64>,
    },
}

/// A worker, which is paused whenever it is not answering.
#[derive(Debug)]
pub struct Worker {
    pub name: &'static str,
    pub version: String,
    child: Child,
    requests: ChildStdin,
    answers: BufReader<ChildStdout>,
}

impl Worker {
    pub fn start(name: &'static str, mut command: Command, threads: Threads) -> Result<Self> {
        isolation::confine(&mut command, threads == Threads::One)?;
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .with_context(|| format!("cannot start the worker of {name}"))?;
        let mut worker = Self {
            name,
            version: String::new(),
            requests: child.stdin.take().expect("stdin is piped"),
            answers: BufReader::new(child.stdout.take().expect("stdout is piped")),
            child,
        };
        worker.version = worker.ask(&Request::Version)?;
        Ok(worker)
    }

    /// Sends `request` and waits for the answer.
    pub fn ask<T: DeserializeOwned>(&mut self, request: &Request) -> Result<T> {
        let line = self.exchange(request)?;
        let answer: Result<T, String> = serde_json::from_str(&line)
            .with_context(|| format!("the worker of {} answered {line:?}", self.name))?;
        answer.map_err(|message| anyhow!(message))
    }

    pub fn is_alive(&mut self) -> bool {
        matches!(self.child.try_wait(), Ok(None))
    }

    fn exchange(&mut self, request: &Request) -> Result<String> {
        let question = serde_json::to_string(request)? + "\n";
        let mut answer = String::new();
        if self.is_alive() {
            isolation::resume(&self.child)?;
            if self.requests.write_all(question.as_bytes()).is_ok() {
                self.answers.read_line(&mut answer)?;
            }
        }
        if answer.is_empty() {
            bail!("the worker of {} ended ({})", self.name, self.child.wait()?);
        }
        isolation::pause(&self.child)?;
        Ok(answer)
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // Either call can fail only if the process is already gone.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

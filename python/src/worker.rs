//! Runs a call on a thread of its own, while Python's thread passes on its events and watches for Ctrl-C.

use loadpath::{Error, ErrorKind, Progress};
use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError, PyRuntimeError};
use pyo3::prelude::*;
use serde_json::json;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

pyo3::import_exception!(loadpath._errors, InputError);
pyo3::import_exception!(loadpath._errors, SolveError);
pyo3::import_exception!(loadpath._errors, DeviceError);

pub type Listener<'a> = dyn FnMut(Progress) -> ControlFlow<()> + Send + 'a;

pub fn raised(error: Error) -> PyErr {
    let message = error.to_string();
    match error.kind() {
        ErrorKind::Input => InputError::new_err(message),
        ErrorKind::Device => DeviceError::new_err(message),
        ErrorKind::Output => PyOSError::new_err(message),
        ErrorKind::Interrupted => PyKeyboardInterrupt::new_err(message),
        _ => SolveError::new_err(message),
    }
}

/// Hands each event to `listener` as JSON, until the worker ends or an exception is raised.
fn relay(mut events: Receiver<String>, listener: &Bound<PyAny>) -> PyResult<()> {
    let py = listener.py();
    loop {
        let event;
        (event, events) = py.detach(move || (events.recv_timeout(Duration::from_millis(50)), events));
        match event {
            Ok(event) => drop(listener.call1((event,))?),
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
            Err(RecvTimeoutError::Timeout) => {}
        }
        py.check_signals()?;
    }
}

/// An exception on Python's side sets `interrupt`, and is raised once the work has stopped.
pub fn compute<R: Send>(
    listener: &Bound<PyAny>,
    interrupt: &AtomicBool,
    work: impl FnOnce(&mut Listener) -> Result<R, Error> + Send,
) -> PyResult<R> {
    let (sender, events) = mpsc::channel();
    interrupt.store(false, Ordering::Relaxed);
    std::thread::scope(|scope| {
        let worker = scope.spawn(move || {
            work(&mut |progress| {
                let event = match progress {
                    Progress::Step { step, done, .. } => json!({ "step": step, "done": done }),
                    Progress::Evaluating { solved, total, .. } => json!({ "solved": solved, "total": total }),
                    Progress::Warning(warning) => json!({ "warning": warning }),
                    _ => return ControlFlow::Continue(()),
                };
                sender
                    .send(event.to_string())
                    .map_or(ControlFlow::Break(()), ControlFlow::Continue)
            })
        });
        let relayed = relay(events, listener);
        interrupt.store(relayed.is_err(), Ordering::Relaxed);
        let outcome = listener.py().detach(|| worker.join());
        relayed?;
        outcome
            .map_err(|_| PyRuntimeError::new_err("loadpath has a bug; please report the message above"))?
            .map_err(raised)
    })
}

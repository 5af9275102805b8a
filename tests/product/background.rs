//! Runs in the background. Many are endless, so every wait has a deadline, and a test that fails ends its run.

use crate::support::{DEADLINE, WorkDir};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

pub struct Running(Child);

#[track_caller]
fn poll<T>(mut outcome: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(outcome) = outcome() {
            return outcome;
        }
        assert!(start.elapsed() < DEADLINE, "waited in vain");
        std::thread::sleep(Duration::from_millis(1));
    }
}

impl Running {
    pub fn start(mut command: Command) -> Self {
        Self(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap())
    }

    /// Starts a run that saves at every step, and returns once it has.
    #[track_caller]
    pub fn saving(dir: &WorkDir, mut command: Command, folder: &str) -> Self {
        command.args(["--checkpoint-seconds", "0", "--out", folder]);
        let mut running = Self::start(command);
        running.until(|| dir.path(&format!("{folder}/checkpoint.bin")).exists());
        running
    }

    /// The run must go on until then.
    #[track_caller]
    pub fn until(&mut self, holds: impl Fn() -> bool) {
        let (_, is_met) = poll(|| Some((self.0.try_wait().unwrap(), holds())).filter(|now| now.0.is_some() || now.1));
        assert!(is_met, "the run ended early");
    }

    /// Runs `kill -SIGNAL PID` in a shell, where `$0` is that process too.
    #[cfg(unix)]
    pub fn send(&self, signal: &str) {
        let words = ["-c", &format!("kill -{signal} $0"), &self.0.id().to_string()];
        assert!(Command::new("sh").args(words).status().unwrap().success());
    }

    #[cfg(unix)]
    #[track_caller]
    pub fn status(mut self) -> Option<i32> {
        poll(|| self.0.try_wait().unwrap()).code()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

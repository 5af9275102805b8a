//! The native module of the Python package. It passes JSON and bytes, of which `python/loadpath/` makes dicts and arrays.

mod designs;
mod worker;

#[pyo3::pymodule]
mod _native {
    use crate::designs::{Given, buffer, floats, returned};
    use crate::worker::{InputError, compute, raised};
    use loadpath::cli::bindings;
    use loadpath::{Options, Outcome, Problem};
    use pyo3::prelude::*;
    use pyo3::types::{PyByteArray, PyBytes};
    use serde_json::json;
    use std::collections::BTreeMap;
    use std::ffi::OsString;
    use std::path::PathBuf;
    use std::sync::atomic::AtomicBool;
    use std::sync::{Arc, Mutex, PoisonError};

    /// The summary and the history as JSON, and the design.
    type Results<'py> = (String, String, Bound<'py, PyAny>);

    fn results<'py>(py: Python<'py>, outcome: &Outcome) -> PyResult<Results<'py>> {
        Ok((
            json!(outcome.summary).to_string(),
            json!(outcome.history).to_string(),
            returned(py, &outcome.design)?,
        ))
    }

    /// A problem with its options.
    #[pyclass(frozen)]
    struct Call {
        problem: Problem,
        options: Options,
        interrupt: Arc<AtomicBool>,
    }

    #[pymethods]
    impl Call {
        /// `text` is the problem's JSON. Without it, `name` is a path or `example:NAME`.
        #[new]
        fn new(
            name: PathBuf,
            text: Option<&str>,
            files: BTreeMap<String, Bound<PyBytes>>,
            flags: Vec<String>,
            start: Option<Given>,
        ) -> PyResult<Self> {
            let problem = match (text, name.to_str().and_then(|name| name.strip_prefix("example:"))) {
                (Some(text), _) => Problem::from_json(text),
                (None, Some(example)) => Problem::example(example),
                (None, None) => Problem::from_file(&name),
            };
            let problem = files
                .into_iter()
                .fold(problem.map_err(raised)?, |problem, (name, content)| {
                    problem.with_file(name, content.as_bytes().to_vec())
                });
            let (mut options, interrupt) = (bindings::options(&flags).map_err(raised)?, Arc::<AtomicBool>::default());
            options.start = start.map(Given::design).transpose()?;
            options.interrupt = Some(interrupt.clone());
            Ok(Self {
                problem,
                options,
                interrupt,
            })
        }

        fn run<'py>(&self, listener: &Bound<'py, PyAny>) -> PyResult<Results<'py>> {
            let outcome = compute(listener, &self.interrupt, |progress| {
                loadpath::run(&self.problem, &self.options, progress)
            })?;
            results(listener.py(), &outcome)
        }

        fn check(&self, listener: &Bound<PyAny>) -> PyResult<String> {
            compute(listener, &self.interrupt, |_| {
                loadpath::check(&self.problem, &self.options)
            })
            .map(|check| json!(check).to_string())
        }

        fn evaluate(&self, design: Given, part: bool, listener: &Bound<PyAny>) -> PyResult<String> {
            let (design, mut options) = (design.design()?, self.options.clone());
            options.part = part;
            let evaluation = compute(listener, &self.interrupt, |progress| {
                loadpath::evaluate(&self.problem, &design, &options, progress)
            })?;
            Ok(json!(evaluation).to_string())
        }

        fn picture(&self, design: Given, listener: &Bound<PyAny>) -> PyResult<Vec<u8>> {
            let design = design.design()?;
            compute(listener, &self.interrupt, |_| {
                bindings::picture(&self.problem, &design, &self.options)
            })
        }

        fn export(
            &self,
            design: Given,
            out: PathBuf,
            cases: Option<usize>,
            unit: Option<&str>,
            mesh: Option<&str>,
            listener: &Bound<PyAny>,
        ) -> PyResult<String> {
            let design = design.design()?;
            let exported = compute(listener, &self.interrupt, |progress| {
                bindings::export(
                    &self.problem,
                    &design,
                    (&out, cases, unit, mesh),
                    &self.options,
                    progress,
                )
            })?;
            Ok(exported.to_string())
        }

        fn optimisation(&self, listener: &Bound<PyAny>) -> PyResult<Optimisation> {
            let inner = compute(listener, &self.interrupt, |_| {
                loadpath::Optimisation::new(&self.problem, &self.options)
            })?;
            Ok(Optimisation {
                inner: Mutex::new(Some(inner)),
                interrupt: self.interrupt.clone(),
            })
        }

        fn analysis(&self, listener: &Bound<PyAny>) -> PyResult<Analysis> {
            let inner = compute(listener, &self.interrupt, |_| {
                loadpath::Analysis::new(&self.problem, &self.options)
            })?;
            Ok(Analysis {
                inner: Mutex::new(inner),
                interrupt: self.interrupt.clone(),
            })
        }
    }

    /// The mutex only makes a class shareable. PyO3 itself refuses a second call while one is under way.
    fn owned<T>(mutex: &mut Mutex<T>) -> &mut T {
        mutex.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    fn spent() -> PyErr {
        InputError::new_err("the optimisation was stopped in its last evaluation; make a new one")
    }

    #[pyclass]
    struct Optimisation {
        inner: Mutex<Option<loadpath::Optimisation>>,
        interrupt: Arc<AtomicBool>,
    }

    #[pymethods]
    impl Optimisation {
        fn step(&mut self, listener: &Bound<PyAny>) -> PyResult<Option<String>> {
            let inner = owned(&mut self.inner).as_mut().ok_or_else(spent)?;
            Ok(compute(listener, &self.interrupt, |_| inner.step())?.map(|step| json!(step).to_string()))
        }

        fn design<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
            let inner = owned(&mut self.inner).as_mut().ok_or_else(spent)?;
            returned(py, &py.detach(|| inner.design()))
        }

        fn warnings(&mut self) -> Vec<String> {
            owned(&mut self.inner)
                .as_ref()
                .map_or(Vec::new(), |inner| inner.warnings().to_vec())
        }

        fn finish<'py>(&mut self, listener: &Bound<'py, PyAny>) -> PyResult<Results<'py>> {
            let inner = owned(&mut self.inner).take().ok_or_else(spent)?;
            results(
                listener.py(),
                &compute(listener, &self.interrupt, |progress| inner.finish(progress))?,
            )
        }
    }

    #[pyclass]
    struct Analysis {
        inner: Mutex<loadpath::Analysis>,
        interrupt: Arc<AtomicBool>,
    }

    #[pymethods]
    impl Analysis {
        fn shape(&mut self) -> Vec<usize> {
            owned(&mut self.inner).shape().to_vec()
        }

        fn warnings(&mut self) -> Vec<String> {
            owned(&mut self.inner).warnings().to_vec()
        }

        fn compliance<'py>(
            &mut self,
            densities: &Bound<PyBytes>,
            samples: Option<usize>,
            listener: &Bound<'py, PyAny>,
        ) -> PyResult<(f64, Bound<'py, PyByteArray>)> {
            let (inner, densities) = (owned(&mut self.inner), floats(densities));
            let compliance = compute(listener, &self.interrupt, |_| match samples {
                Some(samples) => inner.sampled_compliance(&densities, samples),
                None => inner.compliance(&densities),
            })?;
            Ok((compliance.value, buffer(listener.py(), &compliance.gradient)))
        }
    }

    #[pyfunction]
    fn command_line(py: Python, arguments: Vec<OsString>) -> u8 {
        py.detach(|| loadpath::cli::with_arguments(arguments))
    }

    #[pyfunction]
    fn example(name: &str) -> PyResult<&'static str> {
        bindings::example_text(name).map_err(raised)
    }

    #[pyfunction]
    fn version() -> &'static str {
        env!("CARGO_PKG_VERSION")
    }
}

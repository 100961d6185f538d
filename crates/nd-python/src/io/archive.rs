//! The archive behind `NpzFile`.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use ndkit::{ErrorKind, Npz};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::load::{HeaderLimit, Loaded};
use super::mapped::Map;
use crate::array::Array;
use crate::call::Object;
use crate::error::{Error, Result, guarded};

/// An open `.npz` file.
#[pyclass(frozen, module = "ndkit._native")]
#[derive(Debug)]
pub(super) struct Archive {
    npz: Npz,
    limit: HeaderLimit,
    /// A member that is being written has a stale checksum, so it cannot be mapped again. The
    /// references are weak, so that dropping its last array renews the checksum.
    written: Mutex<HashMap<String, Weak<Map>>>,
}

impl Archive {
    pub(super) fn new(npz: Npz, limit: HeaderLimit) -> Self {
        Self {
            npz,
            limit,
            written: Mutex::default(),
        }
    }

    fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Npz) -> ndkit::Result<T> + Send,
    ) -> Result<T> {
        (py.detach(|| work(&self.npz))).map_err(|error| Error::from(error).during("load"))
    }

    fn written(&self) -> MutexGuard<'_, HashMap<String, Weak<Map>>> {
        self.written.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn writable_map(&self, py: Python<'_>, name: &str) -> Result<Arc<Map>> {
        if let Some(map) = self.written().get(name).and_then(Weak::upgrade) {
            return Ok(map);
        }
        // SAFETY: as with NumPy's maps, keeping others from the file is up to the user.
        let new = py.detach(|| unsafe { self.npz.map_mut(name) });
        let mut written = self.written();
        // Another thread may have mapped it meanwhile.
        if let Some(map) = written.get(name).and_then(Weak::upgrade) {
            return Ok(map);
        }
        let map = Map::new(new.map_err(|error| Error::from(error).during("load"))?);
        written.insert(name.into(), Arc::downgrade(&map));
        Ok(map)
    }
}

#[pymethods]
impl Archive {
    fn names(&self) -> Vec<&str> {
        self.npz.names().collect()
    }

    /// An array, the fields and dtype of a structured one, or the bytes of another kind of file.
    fn load(&self, py: Python<'_>, name: &str) -> Result<Object> {
        guarded(|| {
            let loaded = self.run(py, |npz| {
                let header = match npz.header(name) {
                    // If it is a damaged array instead, this fails too.
                    Err(error) if error.kind() == ErrorKind::Format => {
                        return Ok(Err(npz.load(name)?.to_vec::<u8>()?));
                    }
                    header => header?,
                };
                self.limit.check(&header)?;
                Ok(Ok(match header.is_structured() {
                    true => Loaded::Records(npz.load_structured(name)?, header.descr().into()),
                    false => Loaded::Array(npz.load(name)?),
                }))
            })?;
            match loaded {
                Ok(array) => array.into_object(py, self.limit),
                Err(bytes) => Ok(PyBytes::new(py, &bytes).into_any().unbind()),
            }
        })
    }

    /// As `load` for a member that is no array.
    fn map(&self, py: Python<'_>, name: &str, writable: bool) -> Result<Object> {
        guarded(|| {
            let check = |npz: &Npz| {
                npz.header(name)
                    .ok()
                    .map(|header| self.limit.check(&header))
                    .transpose()
            };
            match self.run(py, check)? {
                None => self.load(py, name),
                Some(()) if writable => self.writable_map(py, name)?.array(py),
                // SAFETY: as in `writable_map`.
                Some(()) => Array::object(py, self.run(py, |npz| unsafe { npz.map(name) })?),
            }
        })
    }

    /// Flushes every writable map that is in use, even if one fails.
    fn flush(&self, py: Python<'_>) -> Result<()> {
        let maps: Vec<_> = self.written().values().filter_map(Weak::upgrade).collect();
        let outcomes: Vec<_> = maps.iter().map(|map| map.flush(py)).collect();
        outcomes.into_iter().collect()
    }
}

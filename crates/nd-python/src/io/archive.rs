//! The archive behind `NpzFile`.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use ndkit::Npz;
use pyo3::prelude::*;

use super::dicts;
use super::mapped::Map;
use crate::array::Array;
use crate::call::Object;
use crate::error::{Result, guarded};

/// An open `.npz` file.
#[pyclass(frozen, module = "ndkit._native")]
#[derive(Debug)]
pub(super) struct Archive {
    npz: Npz,
    /// A member that is being written has a stale checksum, so it cannot be mapped again. The
    /// references are weak, so that dropping its last array renews the checksum.
    written: Mutex<HashMap<String, Weak<Map>>>,
}

impl Archive {
    pub(super) fn new(npz: Npz) -> Self {
        Self {
            npz,
            written: Mutex::default(),
        }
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
        let map = Map::new(new?);
        written.insert(name.into(), Arc::downgrade(&map));
        Ok(map)
    }
}

#[pymethods]
impl Archive {
    fn names(&self) -> Vec<&str> {
        self.npz.names().collect()
    }

    /// An array, or the dict of a structured one.
    fn load(&self, py: Python<'_>, name: &str) -> Result<Object> {
        guarded(
            || match py.detach(|| self.npz.header(name))?.is_structured() {
                true => dicts(py, &py.detach(|| self.npz.load_structured(name))?),
                false => Array::object(py, py.detach(|| self.npz.load(name))?),
            },
        )
    }

    fn map(&self, py: Python<'_>, name: &str, writable: bool) -> Result<Object> {
        guarded(|| match writable {
            true => self.writable_map(py, name)?.array(py),
            // SAFETY: as in `writable_map`.
            false => Array::object(py, py.detach(|| unsafe { self.npz.map(name) })?),
        })
    }

    /// Flushes every writable map that is in use, even if one fails.
    fn flush(&self, py: Python<'_>) -> Result<()> {
        let maps: Vec<_> = self.written().values().filter_map(Weak::upgrade).collect();
        let outcomes: Vec<_> = maps.iter().map(|map| map.flush(py)).collect();
        outcomes.into_iter().collect()
    }
}

use std::cell::Cell;

use jose_core::Error;
use thread_local::ThreadLocal;

/// A context for each thread. OpenSSL 3 looks algorithms up, under a lock, whenever one is set up.
pub(crate) struct PerThread<T: Send>(ThreadLocal<Cell<Option<T>>>);

impl<T: Send> PerThread<T> {
    pub(crate) fn new() -> Self {
        Self(ThreadLocal::new())
    }

    /// A context in which OpenSSL has failed is not used again.
    pub(crate) fn with<R>(
        &self,
        create: impl FnOnce() -> Result<T, openssl::error::ErrorStack>,
        work: impl FnOnce(&mut T) -> Result<R, openssl::error::ErrorStack>,
    ) -> Result<R, Error> {
        let slot = self.0.get_or_default();
        let mut context = slot.take().map_or_else(create, Ok).map_err(crate::failed)?;
        let result = work(&mut context).map_err(crate::failed)?;
        slot.set(Some(context));
        Ok(result)
    }
}

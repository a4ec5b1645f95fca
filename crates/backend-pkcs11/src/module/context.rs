//! One context for each module, kept until the process ends.

use std::{
    ffi::{CStr, CString},
    path::PathBuf,
    sync::{
        Weak,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use cryptoki::error::RvError;
use jose_core::{Error, ErrorCode, Quoted};
use parking_lot::{Mutex, RwLock, RwLockReadGuard};

use super::locate;
use crate::{
    config::{Options, Uri},
    sys::{self, Api, Fault, unavailable},
};

/// The least time between two restarts, however many devices and callers ask for one.
const RESTART_GAP: Duration = Duration::from_millis(200);
/// A restart that waits holds up every other caller, so it soon gives up.
const RESTART_WAIT: Duration = Duration::from_secs(1);

static LOADED: Mutex<Vec<&'static Module>> = Mutex::new(Vec::new());

pub(crate) struct Module {
    pub(crate) path: PathBuf,
    pub(crate) api: Api,
    reserved: Option<&'static CStr>,
    /// Read-locked around every use of `api`, so that a restart has the module to itself.
    life: RwLock<Life>,
    never_finalize: AtomicBool,
    tenants: Mutex<Vec<Weak<dyn Tenant>>>,
}

/// What depends on a module's sessions.
pub(crate) trait Tenant: Send + Sync {
    /// Whether it is working, so that restarting the module would do harm.
    fn answers(&self, deadline: Instant) -> bool;
}

#[derive(Default)]
pub(crate) struct Life {
    /// Counts initialisations. Each voids all earlier handles, whose numbers are then used again.
    pub(crate) epoch: u64,
    started: bool,
    ours: bool,
    restarted: Option<Instant>,
}

impl Module {
    /// The module that `uri` or `options` names, and whether this call initialised it.
    pub(crate) fn get(uri: &Uri, options: &Options) -> Result<(&'static Self, bool), Error> {
        sys::check_not_forked()?;
        let module = Self::load(locate::path(uri, options)?, uri.get("x-init-reserved"))?;
        module.never_finalize.fetch_or(options.never_finalize, Relaxed);
        let deadline = options.deadline();
        if module.enter(deadline)?.started {
            return Ok((module, false));
        }
        let mut life = module.life.try_write_until(deadline).ok_or_else(busy)?;
        if !life.started {
            module.initialize(&mut life).map_err(Fault::into_error)?;
            sys::guard_exit();
        }
        Ok((module, true))
    }

    pub(crate) fn enter(&self, deadline: Instant) -> Result<RwLockReadGuard<'_, Life>, Error> {
        self.life.try_read_until(deadline).ok_or_else(busy)
    }

    pub(crate) fn admit(&self, tenant: Weak<dyn Tenant>) {
        let mut tenants = self.tenants.lock();
        tenants.retain(|tenant| tenant.strong_count() > 0);
        tenants.push(tenant);
    }

    /// Finalises the module and initialises it again, which some modules need once their server has
    /// gone. Returns whether it did. It does nothing while any of the module's devices still
    /// answers.
    pub(crate) fn restart(&self, deadline: Instant) -> Result<bool, Fault> {
        let tenants: Vec<_> = self.tenants.lock().iter().filter_map(Weak::upgrade).collect();
        if tenants.iter().any(|tenant| tenant.answers(deadline)) {
            return Ok(false);
        }
        let deadline = deadline.min(Instant::now() + RESTART_WAIT);
        let mut life = self.life.try_write_until(deadline).ok_or_else(|| Fault::Device(busy()))?;
        if life.restarted.is_some_and(|last| last.elapsed() < RESTART_GAP) {
            return Ok(false);
        }
        let epoch = life.epoch;
        if life.ours && !self.never_finalize.load(Relaxed) {
            tracing::warn!(module = ?self.path, "initialising the PKCS#11 module again");
            // A module whose server has gone fails here, and is finalised all the same.
            _ = self.api.finalize();
            life.epoch += 1;
        }
        life.restarted = Some(Instant::now());
        self.initialize(&mut life)?;
        Ok(life.epoch != epoch)
    }

    fn initialize(&self, life: &mut Life) -> Result<(), Fault> {
        match self.api.initialize(self.reserved) {
            outcome if sys::rv(&outcome) == Some(RvError::CryptokiAlreadyInitialized) => {}
            outcome => {
                outcome.map_err(|error| {
                    let error = Fault::from(error).into_error();
                    Fault::Device(error.with_help(
                        "check the module's own configuration, and that its device is up",
                    ))
                })?;
                (life.ours, life.epoch) = (true, life.epoch + 1);
            }
        }
        life.started = true;
        Ok(())
    }

    fn load(path: PathBuf, reserved: Option<&[u8]>) -> Result<&'static Self, Error> {
        let usage = |message| Error::new(ErrorCode::Usage, message);
        let mut loaded = LOADED.lock();
        if let Some(module) = loaded.iter().find(|module| module.path == path) {
            return match reserved.is_none() || reserved == module.reserved.map(CStr::to_bytes) {
                true => Ok(module),
                false => Err(usage("the module is already loaded with another `x-init-reserved`")),
            };
        }
        let reserved = reserved
            .map(CString::new)
            .transpose()
            .map_err(|_| usage("`x-init-reserved` has a zero byte"))?;
        let api = Api::load(&path).map_err(|error| {
            let (name, why) = (path.to_string_lossy(), error.to_string());
            let message = format!(
                "cannot load {} as a PKCS#11 module: {}",
                Quoted::new(&name),
                why.escape_debug()
            );
            Error::new(ErrorCode::Io, message)
        })?;
        let module = Box::leak(Box::new(Self {
            path,
            api,
            reserved: reserved.map(|text| &*Box::leak(text.into_boxed_c_str())),
            life: RwLock::default(),
            never_finalize: AtomicBool::new(false),
            tenants: Mutex::default(),
        }));
        loaded.push(module);
        Ok(module)
    }

    /// A URI that names this module and nothing else.
    pub(crate) fn uri(&self) -> Uri {
        let reserved = self.reserved.map(CStr::to_bytes).unwrap_or_default();
        Uri::default()
            .with("module-path", self.path.to_string_lossy().as_bytes())
            .with("x-init-reserved", reserved)
    }
}

fn busy() -> Error {
    unavailable("the PKCS#11 module is stuck in another call")
}

use std::{
    ffi::{CString, c_char},
    ops::Deref,
};

use libloading::Library;

use super::{SoftHsm, Token};

/// SoftHSM behind the module in `tests/proxy`, whose `state.rs` lists the names to get and set.
pub struct Proxy {
    pub behind: SoftHsm,
    token: Token,
    library: &'static Library,
}

impl Proxy {
    pub fn new(behind: SoftHsm) -> Self {
        let token = Token::new(&behind.label, "JOSE_TEST_PROXY");
        let library = Box::leak(Box::new(unsafe { Library::new(&token.module) }.unwrap()));
        Self { behind, token, library }
    }

    pub fn get(&self, name: &str) -> u64 {
        type Get = unsafe extern "C" fn(*const c_char) -> u64;
        unsafe {
            self.library.get::<Get>(b"proxy_get").unwrap()(CString::new(name).unwrap().as_ptr())
        }
    }

    pub fn set(&self, name: &str, value: impl Into<u64>) {
        type Set = unsafe extern "C" fn(*const c_char, u64);
        unsafe {
            self.library.get::<Set>(b"proxy_set").unwrap()(
                CString::new(name).unwrap().as_ptr(),
                value.into(),
            )
        }
    }

    pub fn on(&self, name: &str) {
        self.set(name, true);
    }

    pub fn off(&self, name: &str) {
        self.set(name, false);
    }

    /// Makes the next `times` calls to `function` return `rv`.
    pub fn fail(&self, function: &str, rv: impl Into<u64>, times: u64) {
        self.set(&format!("fail.{function}"), rv);
        self.set(&format!("times.{function}"), times);
    }

    /// How much each of `names` grows during `work`.
    pub fn count<const N: usize>(&self, names: [&str; N], work: impl FnOnce()) -> [u64; N] {
        let before = names.map(|name| self.get(name));
        work();
        std::array::from_fn(|at| self.get(names[at]) - before[at])
    }
}

impl Deref for Proxy {
    type Target = Token;

    fn deref(&self) -> &Token {
        &self.token
    }
}

//! A PKCS#11 module that stands in front of the one at `JOSE_TEST_SOFTHSM` and misbehaves on request.
//!
//! A test steers it through named numbers: see `state.rs`.

#![allow(unsafe_op_in_unsafe_fn, clippy::missing_safety_doc)]

mod calls;
mod state;
mod template;

use std::{
    ffi::{CStr, c_char},
    ptr,
    sync::LazyLock,
};

use cryptoki_sys::{CK_FUNCTION_LIST, CK_RV, CKR_OK};

static REAL: LazyLock<CK_FUNCTION_LIST> = LazyLock::new(|| unsafe {
    let path = std::env::var_os("JOSE_TEST_SOFTHSM").expect("JOSE_TEST_SOFTHSM is not set");
    let library = Box::leak(Box::new(libloading::Library::new(path).unwrap()));
    let get = library
        .get::<unsafe extern "C" fn(*mut *mut CK_FUNCTION_LIST) -> CK_RV>(b"C_GetFunctionList")
        .unwrap();
    let mut list = ptr::null_mut();
    assert_eq!(get(&mut list), CKR_OK);
    *list
});

#[unsafe(no_mangle)]
pub unsafe extern "C" fn C_GetFunctionList(list: *mut *const CK_FUNCTION_LIST) -> CK_RV {
    static OURS: LazyLock<CK_FUNCTION_LIST> = LazyLock::new(calls::list);
    *list = &*OURS;
    CKR_OK
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn proxy_get(name: *const c_char) -> u64 {
    state::get(&CStr::from_ptr(name).to_string_lossy())
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn proxy_set(name: *const c_char, value: u64) {
    state::set(&CStr::from_ptr(name).to_string_lossy(), value);
}

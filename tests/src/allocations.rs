//! An allocator that counts, for a test binary to install.

use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
    sync::atomic::{AtomicIsize, Ordering::Relaxed},
};

pub struct Counting;

static LIVE: AtomicIsize = AtomicIsize::new(0);

thread_local! {
    static USED: Cell<Used> = const { Cell::new(Used { count: 0, bytes: 0 }) };
    static HELD: Cell<isize> = const { Cell::new(0) };
}

/// Allocations, reallocations included, and the sum of their sizes.
#[derive(Clone, Copy, Debug)]
pub struct Used {
    pub count: usize,
    pub bytes: usize,
}

/// What this thread allocates during `work`.
pub fn measure<T>(work: impl FnOnce() -> T) -> Used {
    let before = USED.get();
    drop(std::hint::black_box(work()));
    Used { count: USED.get().count - before.count, bytes: USED.get().bytes - before.bytes }
}

/// The bytes that this thread has allocated, less those that it has freed.
pub fn held() -> isize {
    HELD.get()
}

/// The bytes that the process's Rust code holds now.
pub fn live() -> isize {
    LIVE.load(Relaxed)
}

unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let Used { count, bytes } = USED.get();
        USED.set(Used { count: count + 1, bytes: bytes + layout.size() });
        HELD.set(HELD.get() + layout.size() as isize);
        LIVE.fetch_add(layout.size() as isize, Relaxed);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.set(HELD.get() - layout.size() as isize);
        LIVE.fetch_sub(layout.size() as isize, Relaxed);
        unsafe { System.dealloc(pointer, layout) }
    }
}

//! Whether the Function Wizard is the caller. Excel's interface does not say, so this looks for the wizard's window.
//!
//! Microsoft documents the window's class, which Find and Replace shares, and its title depends on the language.
//! Its controls tell it apart, as in Excel-DNA: five boxes for arguments, and a scroll bar.

use core::ffi::c_void;
use core::ptr;

/// Excel's version follows.
const DIALOG_CLASS: &str = "bosa_sdm_XL";
const CONTROLS: [(&str, usize); 2] = [("EDTBX", 5), ("ScrollBar", 1)];

type Window = *mut c_void;
type Visit<'a> = &'a mut dyn FnMut(Window);
type Enumerator = unsafe extern "system" fn(Window, *mut c_void) -> i32;

unsafe extern "system" {
    safe fn GetCurrentThreadId() -> u32;
    fn EnumThreadWindows(thread: u32, each: Enumerator, visit: *mut c_void) -> i32;
    fn EnumChildWindows(parent: Window, each: Enumerator, visit: *mut c_void) -> i32;
    fn GetClassNameA(window: Window, name: *mut u8, room: i32) -> i32;
    safe fn IsWindowVisible(window: Window) -> i32;
}

/// The wizard calls on the thread that owns its window. Excel's other calculating threads own none.
pub fn is_in_wizard() -> bool {
    let mut is_found = false;
    let mut visit: Visit = &mut |window| is_found |= is_wizard(window);
    unsafe { EnumThreadWindows(GetCurrentThreadId(), each, ptr::from_mut(&mut visit).cast()) };
    is_found
}

fn is_wizard(window: Window) -> bool {
    IsWindowVisible(window) != 0
        && class_starts_with(window, DIALOG_CLASS)
        && CONTROLS.iter().all(|&(class, count)| count_controls(window, class) == count)
}

fn count_controls(window: Window, class: &str) -> usize {
    let mut count = 0;
    let mut visit: Visit = &mut |control| count += usize::from(class_starts_with(control, class));
    unsafe { EnumChildWindows(window, each, ptr::from_mut(&mut visit).cast()) };
    count
}

fn class_starts_with(window: Window, prefix: &str) -> bool {
    let mut name = [0; 32];
    unsafe { GetClassNameA(window, name.as_mut_ptr(), name.len() as i32) };
    name.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix.as_bytes()))
}

/// `visit` points to a [`Visit`]. The result, 1, asks for the next window.
unsafe extern "system" fn each(window: Window, visit: *mut c_void) -> i32 {
    unsafe { (*visit.cast::<Visit>())(window) };
    1
}

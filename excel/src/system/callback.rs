//! Calls into Excel.

use super::oper::Oper;
use core::ffi::{c_char, c_void};
use core::ptr;
use heapless::Vec;

/// A registration takes ten, one for each of the function's, and an empty one.
pub const MOST_ARGUMENTS: usize = 28;

/// Excel's numbers.
#[derive(Clone, Copy)]
pub enum Request {
    SetName = 88,
    Register = 149,
    Unregister = 201,
    Free = 0x4000,
    Abort = 0x4006,
    GetName = 0x4009,
}

type Callback = unsafe extern "system" fn(i32, i32, *const *const Oper, *mut Oper) -> i32;

unsafe extern "system" {
    fn GetModuleHandleW(name: *const u16) -> *mut c_void;
    fn GetProcAddress(module: *mut c_void, name: *const c_char) -> Option<Callback>;
}

/// `None` if Excel refuses, or if the program is not Excel. What the arguments point to must be alive.
pub unsafe fn ask(request: Request, arguments: &mut [Oper]) -> Option<Oper> {
    let callback = unsafe { GetProcAddress(GetModuleHandleW(ptr::null()), c"MdCallBack12".as_ptr()) }?;
    let mut pointers = Vec::<*const Oper, MOST_ARGUMENTS>::new();
    arguments.iter_mut().try_for_each(|argument| pointers.push(ptr::from_mut(argument))).ok()?;
    let mut result = Oper::MISSING;
    let status = unsafe { callback(request as i32, pointers.len() as i32, pointers.as_ptr(), &mut result) };
    (status == 0).then_some(result)
}

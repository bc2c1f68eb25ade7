//! What Excel calls, on its main thread, to load and to remove the add-in.

use super::callback::{MOST_ARGUMENTS, Request, ask};
use super::oper::{Counted, Oper};
use super::reply;
use crate::cell::Cell;
use crate::functions::{self, Function};
use crate::outcome::VALUE;
use crate::table::Shape;
use core::fmt::Write;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};
use heapless::Vec;

const CATEGORY: &str = "American options";
const TITLE: &str = "amprice: American options";
/// The macro type of a function that a sheet may call.
const SHEET_FUNCTION: f64 = 1.0;
const MACRO_TYPE_PLACE: usize = 5;

struct Registration {
    /// The bits of Excel's number for the function.
    id: AtomicU64,
    /// Excel counts how often a function is registered, and it may open an add-in more than once.
    uses: AtomicU32,
}

static REGISTRATIONS: [Registration; functions::COUNT] =
    [const { Registration { id: AtomicU64::new(0), uses: AtomicU32::new(0) } }; functions::COUNT];
static IS_REMOVED: AtomicBool = AtomicBool::new(false);

/// 1 if every function was registered.
#[unsafe(export_name = "xlAutoOpen")]
extern "system" fn open() -> i32 {
    IS_REMOVED.store(false, Relaxed);
    let Some(path) = (unsafe { ask(Request::GetName, &mut []) }) else { return 0 };
    let mut registered = 0;
    for (function, registration) in functions::all().zip(&REGISTRATIONS) {
        if let Some(id) = register(function, path) {
            registration.id.store(id.to_bits(), Relaxed);
            registration.uses.fetch_add(1, Relaxed);
            registered += 1;
        }
    }
    unsafe { ask(Request::Free, &mut [path]) };
    (registered == functions::COUNT).into()
}

/// Excel calls this before `xlAutoClose` when the user unticks the add-in.
#[unsafe(export_name = "xlAutoRemove")]
extern "system" fn remove() -> i32 {
    IS_REMOVED.store(true, Relaxed);
    1
}

/// Excel also calls this when it starts to quit, which the user may still cancel: the functions then stay.
#[unsafe(export_name = "xlAutoClose")]
extern "system" fn close() -> i32 {
    if IS_REMOVED.swap(false, Relaxed) {
        for (function, registration) in functions::all().zip(&REGISTRATIONS) {
            let uses @ 1.. = registration.uses.swap(0, Relaxed) else { continue };
            let id = Oper::number(f64::from_bits(registration.id.load(Relaxed)));
            for _ in 0..uses {
                unsafe { ask(Request::Unregister, &mut [id]) };
            }
            // Registering also defined the name; giving no value deletes it.
            let name = Counted::new(function.name);
            unsafe { ask(Request::SetName, &mut [name.oper()]) };
        }
    }
    1
}

/// Action 1 asks for the name in the list of add-ins; any other gets #VALUE!.
#[unsafe(export_name = "xlAddInManagerInfo12")]
extern "system" fn describe(action: Option<&Oper>) -> *const Oper {
    const REFUSAL: &Oper = &Oper::error(VALUE);
    let wants_title = action.and_then(|action| action.cell().number()) == Some(1.0);
    if wants_title { reply::texts(Shape::CELL, [TITLE].iter()) } else { REFUSAL }
}

fn register(function: &Function, path: Oper) -> Option<f64> {
    let mut texts = Vec::new();
    add_texts(function, &mut texts)?;
    let mut arguments = Vec::<Oper, MOST_ARGUMENTS>::from_array([path]);
    texts.iter().try_for_each(|text| arguments.push(text.oper())).ok()?;
    arguments.insert(MACRO_TYPE_PLACE, Oper::number(SHEET_FUNCTION)).ok()?;
    if let Cell::Number(id) = unsafe { ask(Request::Register, &mut arguments) }?.cell() { Some(id) } else { None }
}

/// The texts of a registration, in Excel's order.
fn add_texts(function: &Function, texts: &mut Vec<Counted, MOST_ARGUMENTS>) -> Option<()> {
    // The result and each argument are values (Q), and the function is thread-safe ($).
    let types = Counted::new(format_args!("{:Q<1$}$", "", 1 + function.arguments.len()));
    let mut names = Counted::new("");
    for (index, argument) in function.arguments.iter().enumerate() {
        let (open, close) = if argument.is_optional { ("[", "]") } else { ("", "") };
        write!(names, "{}{open}{}{close}", if index == 0 { "" } else { "," }, argument.name).ok()?;
    }
    let first = [Counted::new(function.export), types, Counted::new(function.name), names];
    first.into_iter().try_for_each(|text| texts.push(text).ok())?;
    let (shortcut, help_topic) = ("", "");
    let helps = function.arguments.iter().map(|argument| argument.help);
    // Excel cuts the last help short unless an empty one follows.
    let mut rest = [CATEGORY, shortcut, help_topic, function.help].into_iter().chain(helps).chain([""]);
    rest.try_for_each(|text| texts.push(Counted::new(text)).ok())
}

//! What Excel calls, on its main thread, to load and to remove the add-in.
#![allow(unsafe_code)]

use crate::cell::Cell;
use crate::functions::{self, Function};
use crate::problem::VALUE;
use crate::reply;
use crate::shape::Shape;
use crate::system::{Counted, MOST_ARGUMENTS, Oper, Request, ask};
use amprice::in_default_float_state;
use core::fmt::Write;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};
use heapless::Vec;

const CATEGORY: &str = "American options";
const TITLE: &str = "amprice: American options";
/// The macro types of a function that a sheet may call, and of a command, which Excel lists nowhere.
const SHEET_FUNCTION: f64 = 1.0;
const COMMAND: f64 = 2.0;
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

/// Excel requires 1, even if it refused a function.
#[unsafe(export_name = "xlAutoOpen")]
extern "system" fn open() -> i32 {
    IS_REMOVED.store(false, Relaxed);
    for_each_function(|function, registration, path| {
        if let Some(id) = register(function, path) {
            registration.id.store(id.to_bits(), Relaxed);
            registration.uses.fetch_add(1, Relaxed);
        }
    });
    1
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
        for_each_function(unregister);
    }
    1
}

/// Action 1 asks for the name in the list of add-ins; any other gets #VALUE!.
#[unsafe(export_name = "xlAddInManagerInfo12")]
extern "system" fn describe(action: Option<&Oper>) -> *const Oper {
    const REFUSAL: &Oper = &Oper::error(VALUE);
    let wants_title = in_default_float_state(|| action.and_then(|action| action.cell().number()) == Some(1.0));
    if wants_title { reply::texts(Shape::CELL, [TITLE].iter()) } else { REFUSAL }
}

/// `visit` also gets the add-in's path.
fn for_each_function(visit: impl Fn(&Function, &Registration, Oper)) {
    let Some(path) = (unsafe { ask(Request::GetName, &mut []) }) else { return };
    functions::all().zip(&REGISTRATIONS).for_each(|(function, registration)| visit(function, registration, path));
    unsafe { ask(Request::Free, &mut [path]) };
}

fn unregister(function: &Function, registration: &Registration, path: Oper) {
    let uses @ 1.. = registration.uses.swap(0, Relaxed) else { return };
    let id = Oper::number(f64::from_bits(registration.id.load(Relaxed)));
    for _ in 0..uses {
        unsafe { ask(Request::Unregister, &mut [id]) };
    }
    // The Function Wizard goes on listing the name until a command takes it. Any export that takes nothing will do.
    let [export, types, name] = ["xlAutoRemove", "J", function.name].map(Counted::new);
    let mut command = [path, export.oper(), types.oper(), name.oper(), Oper::MISSING, Oper::number(COMMAND)];
    let command_id = request_registration(&mut command);
    // Registering also defined the name; giving no value deletes it.
    unsafe { ask(Request::SetName, &mut [name.oper()]) };
    if let Some(id) = command_id {
        unsafe { ask(Request::Unregister, &mut [Oper::number(id)]) };
    }
}

fn register(function: &Function, path: Oper) -> Option<f64> {
    let mut texts = Vec::new();
    add_texts(function, &mut texts)?;
    let mut arguments = Vec::<Oper, MOST_ARGUMENTS>::from_array([path]);
    texts.iter().try_for_each(|text| arguments.push(text.oper())).ok()?;
    arguments.insert(MACRO_TYPE_PLACE, Oper::number(SHEET_FUNCTION)).ok()?;
    request_registration(&mut arguments)
}

/// Excel's number for what it registered.
fn request_registration(arguments: &mut [Oper]) -> Option<f64> {
    if let Cell::Number(id) = unsafe { ask(Request::Register, arguments) }?.cell() { Some(id) } else { None }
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

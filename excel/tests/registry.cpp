// MdCallBack12, which holds each request to Excel's rules.
#include "host.hpp"

#include <algorithm>
#include <sstream>

AddIn add_in;

namespace {

enum { xlfSetName = 88, xlfRegister = 149, xlfUnregister = 201 };
enum { xlFree = 0x4000, xlAbort = 0x4006, xlGetName = 0x4009 };
enum { succeeded = 0, invalid_function = 2, failed = 32 };
enum { Module, Export, Types, Name, Arguments, MacroType, Category, Shortcut, Topic, Help, FirstArgumentHelp };

std::wstring module_path() {
    std::wstring path(32767, 0);
    path.resize(GetModuleFileNameW(add_in.module, path.data(), DWORD(path.size())));
    return path;
}

std::string text_of(const Xloper &oper) {
    bool is_text = check(oper.type == Str && oper.str[0] <= 255, "a request", "has no text of at most 255 characters");
    return is_text ? narrow({oper.str + 1, oper.str[0]}) : "";
}

// The add-in cuts text at 255 characters, which would lose the full stop.
bool is_sentence(const std::string &text) { return text.size() > 10 && text.size() < 255 && text.back() == '.'; }

Xloper number(double value) {
    Xloper result{};
    result.type = Num, result.num = value;
    return result;
}

bool is_command(int count, Xloper **given) {
    return count > MacroType && given[MacroType]->type == Num && given[MacroType]->num == 2;
}

Xloper register_command(Xloper **given) {
    std::string name = text_of(*given[Name]);
    check(text_of(*given[Module]) == narrow(module_path()), name, "names another module");
    check(GetProcAddress(add_in.module, text_of(*given[Export]).c_str()), name, "is not exported");
    check(text_of(*given[Types]) == "J", name, "is a command with arguments");
    check(!add_in.functions.count(name), name, "is still a function");
    add_in.listed.erase(name);
    double id = double(add_in.commands.size() + 1);
    add_in.commands.insert(id);
    return number(add_in.names[name] = id);
}

Xloper register_function(int count, Xloper **given) {
    Xloper refusal{};
    refusal.type = Err, refusal.integer = 15;
    if (!check(count > FirstArgumentHelp && count <= 255, "xlfRegister", "has a bad count")) return refusal;
    std::vector<std::string> texts;
    for (int i = 0; i < count; i++) texts.push_back(i == MacroType ? "" : text_of(*given[i]));
    const std::string &name = texts[Name];
    if (name == add_in.refused) return refusal;

    std::vector<std::string> arguments;
    std::istringstream list(texts[Arguments]);
    for (std::string argument; std::getline(list, argument, ',');) arguments.push_back(argument);
    FARPROC entry = GetProcAddress(add_in.module, texts[Export].c_str());
    auto is_optional = [](const std::string &argument) { return argument.front() == '[' && argument.back() == ']'; };
    auto is_required = std::not_fn(is_optional);

    check(texts[Module] == narrow(module_path()), name, "names another module");
    check(name.rfind("AM.", 0) == 0 && name.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZ.") == name.npos, name,
          "is not a dotted name");
    check(texts[Types] == std::string(1 + arguments.size(), 'Q') + "$", name, "is not thread-safe with a Q for each");
    check(std::is_partitioned(arguments.begin(), arguments.end(), is_required), name, "has optional arguments first");
    check(given[MacroType]->type == Num && given[MacroType]->num == 1, name, "is not a sheet function");
    check(!texts[Category].empty() && texts[Category] != "User Defined", name, "has no category of its own");
    check(texts[Shortcut].empty() && texts[Topic].empty(), name, "has a shortcut or a help file");
    check(texts.size() == FirstArgumentHelp + arguments.size() + 1 && texts.back().empty(), name,
          "lacks help for each argument and then an empty text");
    check(std::all_of(texts.begin() + Help, texts.end() - 1, is_sentence), name, "has help that is empty or cut short");
    if (!check(entry, name, "is not exported")) return refusal;
    for (const auto &[other, registration] : add_in.functions)
        check((registration.entry == entry) == (other == name), name, "shares its name or its export with " + other);

    double id = -1e9 - double(add_in.names.size());
    Registration &registration =
        add_in.functions.try_emplace(name, Registration{entry, texts[Types], arguments, id, 0}).first->second;
    registration.uses++;
    add_in.listed.insert(name);
    return number(add_in.names[name] = registration.id);
}

bool unregister(const Xloper &id) {
    if (id.type == Num && add_in.commands.erase(id.num)) return true;
    for (auto &[name, registration] : add_in.functions) {
        if (id.type != Num || id.num != registration.id) continue;
        if (--registration.uses == 0) add_in.functions.erase(std::string(name));
        return true;
    }
    return false;
}

Xloper lend_path() {
    std::wstring path = module_path();
    Xloper result{};
    result.type = Str, result.str = new wchar_t[path.size() + 1];
    result.str[0] = wchar_t(path.copy(result.str + 1, path.size()));
    add_in.lent.push_back(result.str);
    return result;
}

bool take_back(Xloper &oper) {
    auto lent = std::find(add_in.lent.begin(), add_in.lent.end(), oper.str);
    if (oper.type != Str || lent == add_in.lent.end()) return false;
    add_in.lent.erase(lent);
    delete[] oper.str;
    oper.str = nullptr;
    return true;
}

} // namespace

extern "C" __declspec(dllexport) int __stdcall MdCallBack12(int function, int count, Xloper **given, Xloper *result) {
    std::string request = "request " + std::to_string(function);
    bool is_allowed = function == xlAbort || GetCurrentThreadId() == add_in.commanding;
    if (!check(is_allowed, request, "came from outside a command")) return failed;
    Xloper answer{};
    answer.type = Bool, answer.integer = 1;
    switch (function) {
    case xlGetName:
        check(count == 0, request, "takes no argument");
        answer = lend_path();
        break;
    case xlAbort:
        check(count == 0, request, "may clear the break, and Excel would go on");
        answer.integer = is_escape_pressed();
        break;
    case xlFree:
        check(count == 1 && take_back(*given[0]), request, "frees what Excel did not lend");
        break;
    case xlfRegister:
        answer = is_command(count, given) ? register_command(given) : register_function(count, given);
        break;
    case xlfUnregister:
        check(count == 1 && unregister(*given[0]), request, "has an unknown number");
        break;
    case xlfSetName:
        check(count == 1 && add_in.names.erase(text_of(*given[0])), request, "deletes an unknown name");
        break;
    default:
        check(false, request, "is unknown");
        return invalid_function;
    }
    if (result) *result = answer;
    return succeeded;
}

/* MSVC's linker learns which C runtime to link from the objects of its compiler, so each library has this one. */
typedef int not_empty;

/* The link defines flash_size, ram_size and stack_size. The stack has the bottom of RAM, so that an overflow faults. */
MEMORY {
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = flash_size
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = ram_size
}

ENTRY(reset)

SECTIONS {
    .vectors : { LONG(stack_top) KEEP(*(.vectors)) } > FLASH
    .amprice : {
        library_start = .;
        *libamprice.a:*(.text .text.* .rodata .rodata.*)
        library_end = .;
    } > FLASH
    .text : { *(.text .text.* .rodata .rodata.*) } > FLASH

    .stack (NOLOAD) : {
        stack_bottom = .;
        . += stack_size;
        stack_top = .;
    } > RAM
    .bss (NOLOAD) : {
        bss_start = .;
        *(.bss .bss.* COMMON)
        bss_end = .;
    } > RAM
    .data : { *(.data .data.*) } > RAM

    /DISCARD/ : { *(.ARM.exidx* .ARM.extab*) }
}

ASSERT(SIZEOF(.data) == 0, "board.c does not copy initialised data to RAM")
